// Visits a page in Chromium, and prints what it showed.
import { readFileSync } from "node:fs";

import { chromium } from "playwright-core";

const [executablePath, scenario, url, ...details] = process.argv.slice(2);

async function example(page, file, lastLine) {
  const sent = [];
  page.on("websocket", (socket) => socket.on("framesent", () => sent.push("a message")));
  await page.goto(url);
  page.on("request", (request) => sent.push(request.url()));
  const text = readFileSync(file, "utf8");
  const total = (text.length - text.split("\n").length + 1).toLocaleString("en");
  await page.locator("#feed", { hasText: lastLine }).waitFor();
  await page.locator("#original", { hasText: total }).waitFor();

  const dataTransfer = await page.evaluateHandle((content) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([content], "dropped.txt"));
    return transfer;
  }, text);
  await page.dispatchEvent("#drop", "drop", { dataTransfer });
  await page.locator("#costs tr").first().waitFor();

  const numbers = async (selector) =>
    (await page.locator(selector).allTextContents()).map((each) => Number(each.replace(/\D/g, "")));
  return {
    feed: await page.locator("#feed").textContent(),
    images: await page.locator("img").count(),
    totals: await numbers("output"),
    costs: await numbers("#costs td:nth-child(2)"),
    sent,
  };
}

async function plainPage(page) {
  await page.goto(url);
  return page.evaluate(() => window.seen);
}

const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
try {
  const page = await browser.newPage();
  page.on("pageerror", (error) => {
    console.error(error);
    process.exitCode = 1;
  });
  console.log(JSON.stringify(await { example, page: plainPage }[scenario](page, ...details)));
} finally {
  await browser.close();
}
