import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

// It runs from the project's root, to reach the examples and the tests.
export default defineConfig(
  { ignores: ["**/dist/", "**/.venv*/", "build/"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  {
    files: ["**/*.ts"],
    ignores: ["**/test/runtimes/types/"], // they are checked against the packed package
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
);
