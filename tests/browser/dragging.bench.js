// How long the figures take to follow a drag, and how far a neighbourhood's are from the whole street's. Run by hand:
//   PLATOON=target/release/platoon PLATOON_DATA=/path/to/data node tests/browser/dragging.bench.js

import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { chromium } from "playwright-core";
import { neighbourhood } from "../../src/web/street/junction-nearby.js";

const STREETS = [["Grand Avenue", "grand-ave-us60.csv", 100], ["Tempe", "tempe.csv", 250]];
const BLANK = '<!doctype html><html lang="en"><link rel="icon" href="web/icon.svg"><link rel="stylesheet" href="web/style.css"><link rel="stylesheet" href="web/street/junction.css"><main></main>';
const [JUNCTIONS, MOVES] = [5, 8];

if (!process.env.PLATOON_DATA) throw new Error("Set PLATOON_DATA to the directory that holds utdf/tempe.csv and utdf/grand-ave-us60.csv.");
const options = { env: { ...process.env, RUST_LOG: "warn" }, stdio: ["ignore", "pipe", "inherit"] };
const server = spawn(process.env.PLATOON ?? "target/release/platoon", ["serve", "--host", "127.0.0.1", "--port", "0"], options);
const [address] = /http:\S+/.exec(await once(server.stdout, "data"));
const api = async (path, body) => (await fetch(`${address}/v1/${path}`, { method: "POST", body })).json();
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

/** Runs in the page. A move is timed from its pointer event to the frame after the one that shows its figures. */
async function mount({ street, evaluation }) {
  const view = (await import("/web/street/junction.js")).createJunctionPage(document.querySelector("main"), { edit() {} });
  window.showJunction = (junctionId) => view.show({ street, evaluation, junctionId, units: "us" });
  const summary = document.querySelector(".jn-summary");
  document.onpointermove = ({ timeStamp }) => {
    // At a limit nothing moves, and there is nothing to time.
    window.timed = summary.ariaBusy === "true" && new Promise((resolve) => {
      const observer = new MutationObserver(() => {
        if (summary.ariaBusy === "true") return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
      });
      observer.observe(summary, { attributes: true });
    });
  };
}

async function timeDrag(page, grip) {
  const [box, times] = [await grip.boundingBox(), []];
  const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
  await page.mouse.move(x, y);
  await page.mouse.down();
  for (let move = 0; move < MOVES; move++) {
    await page.mouse.move(x + (move % 2 ? -40 : 40), y);
    times.push(await page.evaluate(() => window.timed));
  }
  await page.keyboard.press("Escape");
  await page.mouse.up();
  await page.locator('.jn-summary[aria-busy="false"] .jn-delay').waitFor();
  return times.filter(Boolean);
}

async function compareNeighbourhoods(name, street, evaluation) {
  const differences = [];
  let otherLevels = 0;
  for (const whole of evaluation.junctions) {
    const part = neighbourhood(street, whole.id);
    if (part === street) return console.log(`${name} is evaluated whole.`);
    const near = (await api("street/evaluate", JSON.stringify(part))).junctions.find(({ id }) => id === whole.id);
    differences.push(Math.abs(near.control_delay_s - whole.control_delay_s));
    otherLevels += near.level_of_service !== whole.level_of_service;
  }
  const [median, high, most] = [0.5, 0.95, 1].map((share) => quantile(differences, share).toFixed(2));
  console.log(`${name}, neighbourhood against whole at ${differences.length} junctions: delay differs by ${median} s (median), ${high} s (95%), ${most} s (most); ${otherLevels} levels of service differ`);
}

let browser;
try {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim() });
  for (const [name, file, target] of STREETS) {
    const { street } = await api("street/convert", await readFile(`${process.env.PLATOON_DATA}/utdf/${file}`));
    const evaluation = await api("street/evaluate", JSON.stringify(street));
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    await page.route(`${address}/`, async (route) => route.fulfill({ response: await route.fetch(), body: BLANK }), { times: 1 });
    await page.goto(address);
    await page.evaluate(`(${mount})(${JSON.stringify({ street, evaluation })})`);
    const isFree = ({ controller }) => street.controllers.some(({ id, control, locks }) => id === controller && control !== "actuated" && !locks);
    const busiest = evaluation.junctions.filter(isFree).sort((a, b) => b.flow_vph - a.flow_vph).slice(0, JUNCTIONS);
    for (const [what, selector] of [["split", ".jn-grip"], ["offset", ".jn-thumb"]]) {
      const times = [];
      for (const { id } of busiest) {
        await page.evaluate((own) => window.showJunction(own), id);
        await page.waitForFunction(() => getComputedStyle(document.querySelector(".jn-plot")).position === "relative");
        times.push(...(await timeDrag(page, page.locator(selector).first())));
      }
      const median = quantile(times, 0.5);
      console.log(`${name}, ${what}: median ${median.toFixed(0)} ms, 95% ${quantile(times, 0.95).toFixed(0)} ms, of ${times.length} moves (target ${target} ms)`);
      if (median > target) process.exitCode = 1;
    }
    await page.close();
    await compareNeighbourhoods(name, street, evaluation);
  }
} finally {
  await browser?.close();
  server.kill();
}
