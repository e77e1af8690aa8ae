// How the benchmark reports what is missing, and what goes wrong.

/** Ends a benchmark that cannot start. */
export function refuse(message: string): never {
  console.error(`error: ${message}`);
  process.exit(2);
}

/** Measures one row. If that fails, the other rows still run, and the benchmark ends with status 1. */
export async function attempt<Result>(
  row: string,
  measure: () => Result | Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await measure();
  } catch (error) {
    console.error(`${row} failed: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
    return undefined;
  }
}
