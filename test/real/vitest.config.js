import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["test/real/*.test.js"], globalSetup: "test/support/setup.js", testTimeout: 1_800_000 },
});
