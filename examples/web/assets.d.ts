/** Vite turns such an import into the address at which it serves the file. */
declare module "*?url&no-inline" {
  const url: string;
  export default url;
}
