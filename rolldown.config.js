import { defineConfig } from "rolldown";

// Node takes longer to load hundreds of small modules than to do all the rest of a server's start.
export default defineConfig({
  input: { kubesmb: "cli/main.ts" },
  platform: "node",
  external: /^[^./]/,
  output: { dir: "dist/bin", cleanDir: true },
});
