import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

// It runs from the project's root, to reach the examples and the tests.
export default defineConfig(
  // The samples of types compile only beside the packed package.
  { ignores: ["**/dist/", "**/.venv*/", "build/", "**/test/runtimes/types/"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
);
