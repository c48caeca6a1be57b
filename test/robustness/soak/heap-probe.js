// Loaded into the server, so that garbage that waits for a collection is not taken for a leak.
process.on("SIGUSR2", () => {
  globalThis.gc();
  setTimeout(() => {
    globalThis.gc();
    console.log(JSON.stringify({ probe: process.memoryUsage() }));
  }, 1000);
});
