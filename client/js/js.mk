# The npm package. It needs Node.js 20, and clang with lld.
JS := client/js
JS_TOOLS := $(JS)/node_modules/.bin

.PHONY: js lint-js

js: $(JS)/node_modules  ## Build the npm package, and pack it into dist/
	mkdir -p dist
	cd $(JS) && npm run --silent build && npm pack --silent --pack-destination $(abspath dist)

lint-js: $(JS)/node_modules
	$(JS_TOOLS)/tsc --project $(JS) --strict --noEmit
	$(JS_TOOLS)/eslint --config $(JS)/eslint.config.js $(JS) examples
	$(JS_TOOLS)/prettier --check --print-width 100 --ignore-path .gitignore '$(JS)/**/*.{js,ts}' 'examples/**/*.js'
	clang-format --style=file:codec/native/.clang-format --dry-run --Werror $(JS)/wasm/binding.c
	clang-tidy --quiet --config-file=codec/native/.clang-tidy $(JS)/wasm/binding.c -- \
		--target=wasm32 -std=c11 -ffreestanding -Icodec/native/include
