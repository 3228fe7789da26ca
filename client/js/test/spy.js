// Counts what this thread's WebAssembly does. Import it before anything uses Bitrill.
export const counts = { instances: 0, learned: 0, expanded: 0, records: 0 };

const { Instance } = WebAssembly;
WebAssembly.Instance = function (module) {
  const core = new Instance(module).exports;
  const exports = { ...core };
  const watch = (name, count) => {
    exports[name] = (...details) => {
      const fault = core[name](...details);
      count(...details);
      return fault;
    };
  };
  watch("initModel", (space, size, coder, memory, book) => book && counts.learned++);
  watch("expand", () => (counts.expanded += core.outputSize()));
  watch("expandRecord", () => (counts.expanded += core.outputSize()));
  watch("compressRecord", () => counts.records++);
  counts.instances++;
  return { exports };
};
