// The service and real Chromium. PLATOON names the binary, and CHROMIUM the browser if it is not on PATH.

import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";

export const BINARY = process.env.PLATOON ?? "target/release/platoon";
export let browser, address;
let server;

export async function serve(...flags) {
  const options = { env: { ...process.env, RUST_LOG: "warn" }, stdio: ["ignore", "pipe", "inherit"] };
  const started = spawn(BINARY, ["serve", "--host", "127.0.0.1", "--port", "0", ...flags], options);
  return [started, /http:\S+/.exec(await once(started.stdout, "data"))[0]];
}

before(async () => {
  [server, address] = await serve();
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim() });
});

after(async () => {
  await browser?.close();
  server?.kill();
});

/** Runs a test in a fresh browser profile, on a small laptop's screen. Only the refusals that it expects may reach the console. */
export function visit(name, hash, play, refusals = 0) {
  test(name, async (running) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 720 } });
    running.after(() => context.close());
    const errors = [];
    context.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    context.on("weberror", (error) => errors.push(String(error.error())));
    context.on("request", (request) => request.url().includes(address) || errors.push(`left the service: ${request.url()}`));
    const page = await context.newPage();
    await page.goto(`${address}/${hash}`);
    await play(page);
    assert.deepEqual(errors.filter((error) => !/status of 4\d\d/.test(error)), []);
    assert.equal(errors.length, refusals);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  });
}

export const api = async (path, body) => (await fetch(`${address}/v1/${path}`, { method: "POST", body })).json();

export const button = (page, name) => page.getByRole("button", { name, exact: true });

export async function turnTo(page, name) {
  await page.getByRole("tab", { name }).click();
  const shown = page.getByRole("tabpanel", { name });
  await shown.waitFor();
  return shown;
}

export async function saved(page, control) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return readFile(await download.path());
}

export async function exported(page, name) {
  await page.getByText("Export", { exact: true }).click();
  return saved(page, button(page, name));
}
