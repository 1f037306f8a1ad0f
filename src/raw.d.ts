/** A file bundled as text: the Python programs that the engine runs. */
declare module "*?raw" {
  const text: string;
  export default text;
}
