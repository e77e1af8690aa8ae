/** The flattened form of a device tree, which is what a kernel is handed. */

/** Strings, 32-bit cells, or bytes. An empty array is a property with no value. */
export type PropertyValue = string | number | readonly string[] | readonly number[] | Uint8Array;

/** Properties and child nodes, by name. What is undefined is left out. */
export interface DeviceTreeNode {
  readonly [name: string]: PropertyValue | DeviceTreeNode | undefined;
}

const Token = { BEGIN_NODE: 1, END_NODE: 2, PROPERTY: 3, END: 9 } as const;
const [MAGIC, VERSION, OLDEST_COMPATIBLE_VERSION] = [0xd00dfeed, 17, 16];
/** The list of reserved memory follows the header, and has only the entry that ends it. */
const [HEADER_SIZE, RESERVATIONS_SIZE] = [40, 16];

const isNode = (value: PropertyValue | DeviceTreeNode): value is DeviceTreeNode =>
  typeof value === "object" && !Array.isArray(value) && !(value instanceof Uint8Array);

function encode(value: PropertyValue): number[] {
  if (typeof value === "string") return [...new TextEncoder().encode(value), 0];
  if (typeof value === "number") return [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);
  return value instanceof Uint8Array ? [...value] : value.flatMap(encode);
}

const padded = (bytes: readonly number[]): number[] => [...bytes, ...new Uint8Array(-bytes.length & 3)];

export function flattenDeviceTree(root: DeviceTreeNode): Uint8Array {
  const strings: number[] = [];
  const nameOffsets = new Map<string, number>();
  const property = (name: string, value: PropertyValue): number[] => {
    if (!nameOffsets.has(name)) {
      nameOffsets.set(name, strings.length);
      strings.push(...encode(name));
    }
    const bytes = encode(value);
    return [...encode([Token.PROPERTY, bytes.length, nameOffsets.get(name) as number]), ...padded(bytes)];
  };
  const node = (name: string, contents: DeviceTreeNode): number[] => {
    const entries = Object.entries(contents);
    return [
      ...encode(Token.BEGIN_NODE),
      ...padded(encode(name)),
      ...entries.flatMap(([key, value]) => (value === undefined || isNode(value) ? [] : property(key, value))),
      ...entries.flatMap(([key, value]) => (value !== undefined && isNode(value) ? node(key, value) : [])),
      ...encode(Token.END_NODE),
    ];
  };
  const structure = [...node("", root), ...encode(Token.END)];
  const structureAt = HEADER_SIZE + RESERVATIONS_SIZE;
  const stringsAt = structureAt + structure.length;
  const offsets = [stringsAt + strings.length, structureAt, stringsAt, HEADER_SIZE];
  const bootCore = 0;
  const header = [MAGIC, ...offsets, VERSION, OLDEST_COMPATIBLE_VERSION, bootCore, strings.length, structure.length];
  return Uint8Array.from([...encode(header), ...new Uint8Array(RESERVATIONS_SIZE), ...structure, ...strings]);
}
