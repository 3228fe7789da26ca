// Runs each line of its input as the body of an async function, and prints the result as JSON. Given
// Chromium's path and a URL, it runs them in that page. Otherwise it runs them here, in Node.js.
import { createInterface } from "node:readline";

const [executablePath, url] = process.argv.slice(2);

async function run(body) {
  const { Registry } = await import("bitrill/registry");
  const tools = {
    Registry,
    encode: (text) => new TextEncoder().encode(text),
    decode: (bytes) => new TextDecoder().decode(bytes),
  };
  const AsyncFunction = run.constructor;
  try {
    return { value: await AsyncFunction(...Object.keys(tools), body)(...Object.values(tools)) };
  } catch ({ name, message }) {
    return { error: `${name}: ${message}` };
  }
}

let browser, page;
if (url) {
  const { chromium } = await import("playwright-core");
  browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  page = await browser.newPage();
  await page.goto(url);
}
for await (const line of createInterface({ input: process.stdin })) {
  const body = JSON.parse(line);
  console.log(JSON.stringify(await (page ? page.evaluate(run, body) : run(body))));
}
await browser?.close();
