// The junction page by itself, in real Chromium. PLATOON names the binary, and CHROMIUM the browser if it is not on PATH.

import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";

const BLANK = '<!doctype html><html lang="en"><link rel="icon" href="web/icon.svg"><link rel="stylesheet" href="web/style.css"><link rel="stylesheet" href="web/street/junction.css"><main></main>';
const errors = [];
let server, browser, address, page;

before(async () => {
  const options = { env: { ...process.env, RUST_LOG: "warn" }, stdio: ["ignore", "pipe", "inherit"] };
  server = spawn(process.env.PLATOON ?? "target/release/platoon", ["serve", "--host", "127.0.0.1", "--port", "0"], options);
  [address] = /http:\S+/.exec(await once(server.stdout, "data"));
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim() });
  page = await browser.newPage({ viewport: { width: 1366, height: 768 }, permissions: ["clipboard-read", "clipboard-write"] });
  page.setDefaultTimeout(10_000);
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(String(error)));
  // The service's own headers, with none of the rest of the workbench.
  await page.route(`${address}/`, async (route) => route.fulfill({ response: await route.fetch(), body: BLANK }), { times: 1 });
  await page.goto(address);
});

after(async () => {
  await browser?.close();
  server?.kill();
});

const api = async (path, body) => (await fetch(`${address}/v1/${path}`, { method: "POST", body })).json();
const example = async () => JSON.parse(await readFile("examples/junction.json", "utf8"));
const synchro = async () => (await api("street/convert", await readFile("examples/three-signals.utdf.csv", "utf8"))).street;
const street = () => page.evaluate(() => window.project.street);
const edits = () => page.evaluate(() => window.project.edits);
const splits = async (at = 0) => Object.fromEntries((await street()).controllers[at].phases.map(({ id, split_s }) => [id, split_s]));
const cell = (name) => page.getByLabel(name, { exact: true });
const message = () => page.locator(".jn-message").textContent();
const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
const click = (name) => page.getByRole("button", { name, exact: true }).click();

/** Mounts the page under the least that a project does: copy, change, evaluate and show. */
async function open(document_, junctionId, units = "metric") {
  await page.evaluate(async (state) => {
    const [{ createJunctionPage }, { post }] = await Promise.all([import("/web/street/junction.js"), import("/web/api.js")]);
    const project = (window.project = { ...state, edits: [] });
    const show = async () => {
      const asked = project.street;
      const evaluation = await (await post("street/evaluate", asked)).json();
      if (asked === project.street) view.show({ ...project, evaluation });
    };
    const view = createJunctionPage(document.querySelector("main"), {
      edit(label, mutate) {
        mutate((project.street = structuredClone(project.street)));
        project.edits.push(label);
        project.shown = show();
      },
    });
    await show();
  }, { street: document_, junctionId, units });
  await page.locator(".jn-grid").first().waitFor();
  await page.waitForFunction(() => getComputedStyle(document.querySelector(".jn-plot")).position === "relative");
}

function scenario(name, play) {
  test(name, async () => {
    await play();
    await page.evaluate(() => window.project?.shown);
    assert.deepEqual(errors.splice(0), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  });
}

async function type(name, text) {
  await cell(name).fill(text);
  await page.keyboard.press("Enter");
}

async function paste(name, text) {
  await cell(name).focus();
  await page.evaluate((block) => navigator.clipboard.writeText(block), text);
  await page.keyboard.press("ControlOrMeta+v");
}

async function press(name, ...keys) {
  await cell(name).focus();
  for (const key of keys) await page.keyboard.press(key);
}

/** Leaves the button down. */
async function drag(name, shareOfCycle) {
  await cell(name).scrollIntoViewIfNeeded();
  const [grip, plot] = [await cell(name).boundingBox(), await page.locator(".jn-plot").boundingBox()];
  await page.mouse.move(grip.x + grip.width / 2, grip.y + grip.height / 2);
  await page.mouse.down();
  await page.mouse.move(grip.x + grip.width / 2 + shareOfCycle * plot.width, grip.y, { steps: 3 });
}

async function showsDelayOf(expected, id) {
  const figures = (await api("street/evaluate", JSON.stringify(expected))).junctions.find((junction) => junction.id === id);
  await page.locator(`.jn-delay:text-is("${figures.control_delay_s.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 })}")`).waitFor();
}

scenario("volumes are typed and pasted, and the figures follow", async () => {
  const expected = await example();
  await open(expected, "A");
  const headings = await page.locator(".jn-grid").first().locator("thead th").allTextContents();
  assert.equal(headings.slice(1).join(" "), "EBL EBT EBR WBL WBT WBR NBL NBT NBR SBL SBT SBR");
  await press("Volume (veh/h), EBL", "ArrowRight", "7", "5", "0", "ArrowRight");
  expected.roads[0].turns[1].flow_vph = 750;
  await showsDelayOf(expected, "A");
  assert.equal(await focused(), "Volume (veh/h), EBR");

  await paste("Volume (veh/h), WBL", "70\t1,100\t\r\n5%\t2\t2\r\n");
  [70, 1100, 0].forEach((flow, at) => (expected.roads[1].turns[at].flow_vph = flow));
  expected.roads[1].turns[0].conditions = { heavy_share: 0.05 };
  await paste("Volume (veh/h), EBL", "SBT\tNBT\n90\t80\n");
  [expected.roads[3].turns[1].flow_vph, expected.roads[2].turns[1].flow_vph] = [90, 80];
  assert.deepEqual(await street(), expected);

  await paste("Volume (veh/h), EBL", "10\tlots\n");
  assert.match(await message(), /^Volume \(veh\/h\), EBT: “lots” does not fit\. Enter a number .* Nothing was changed/);
  await paste("Volume (veh/h), SBT", "1\t2\t3\n");
  assert.match(await message(), /runs off the table/);
  assert.equal((await edits()).length, 3);
});

scenario("a drag shows its figures before it ends, and keeps the barriers and the cycle", async () => {
  const expected = await example();
  await open(expected, "A");
  await drag("Split of phase 2", 0.1);
  for (const phase of expected.controllers[0].phases) phase.split_s = { 2: 50, 6: 50, 4: 30 }[phase.id] ?? phase.split_s;
  await showsDelayOf(expected, "A");
  assert.deepEqual(await edits(), []);
  await page.mouse.up();
  assert.deepEqual(await street(), expected);

  await drag("Split of phase 1", 0.05);
  await page.keyboard.press("Escape");
  await page.mouse.up();
  await drag("Offset on the common clock", 0.25);
  await page.mouse.up();
  expected.controllers[0].offset_s = 25;
  assert.deepEqual(await street(), expected);
  assert.equal((await edits()).length, 2);
});

scenario("splits stop at minimum greens, pedestrian times and locks", async () => {
  const start = await example();
  Object.assign(start.controllers[0].phases[4], { walk_s: 7, dont_walk_s: 21 });
  await open(start, "A");
  // 5 s of green, or 28 s of walking, and then 3 s of yellow and 1 s of all-red.
  await press("Split of phase 1", "Home");
  await press("Split of phase 6", "End", "ArrowRight");
  assert.deepEqual(await splits(), { 1: 9, 2: 59, 5: 20, 6: 48, 4: 32 });
  assert.match(await message(), /^Phase 4 needs 32 s for its pedestrians/);
  assert.equal(await focused(), "Split of phase 6");
  await type("Split (s), phase 5", "8");
  assert.match(await message(), /Phase 5 needs 9 s for its minimum green/);
  await type("Split (s), phase 5", "25");
  assert.deepEqual(await splits(), { 1: 9, 2: 59, 5: 25, 6: 43, 4: 32 });
  await paste("Split (s), phase 1", "15\t45\t40\t15\t40");
  assert.match(await message(), /rings do not meet at barrier 1: they add up to 60 and 55 s/);
  await paste("Split (s), phase 1", "9\t59\t42\t25\t43");
  assert.equal(await cell("Cycle (s)").inputValue(), "110");
  await type("Cycle (s)", "49");
  assert.match(await message(), /need 50 s/);
  await type("Cycle (s)", "50");
  await paste("Recall, phase 1", "min\tC-Max");
  assert.deepEqual((await street()).controllers[0].phases.slice(0, 2).map(({ recall }) => recall), ["minimum", "maximum"]);
  await cell("Lock the offset").check();
  await press("Offset on the common clock", "ArrowRight");
  assert.match(await message(), /offset is locked/);
  assert.deepEqual([await splits(), (await street()).controllers[0].offset_s], [{ 1: 9, 2: 9, 5: 9, 6: 9, 4: 32 }, undefined]);
});

scenario("lead and lag swap, unless that makes a yellow trap", async () => {
  const start = await example();
  start.roads[0].turns[0].permitted = ["2"];
  await open(start, "A");
  await click("Swap phases 1 and 2");
  assert.match(await message(), /EBL sees yellow while WBT keeps its green/);
  await click("Swap phases 5 and 6");
  assert.deepEqual((await street()).controllers[0].phases.map(({ id }) => id), ["1", "2", "6", "5", "4"]);
  await type("Protected phases, NBT", "2");
  assert.match(await message(), /^Unsafe: .*NBT.* are green together/);
});

scenario("phases and movements come and go", async () => {
  await open(await example(), "A");
  await cell("Phase to add").selectOption("3");
  await click("Add phase");
  await cell("Phase to remove").selectOption("5");
  await click("Remove phase");
  assert.deepEqual(await splits(), { 1: 20, 2: 40, 6: 60, 3: 9, 4: 31 });
  assert.match(await message(), /EBL now has no green/);
  await click("Remove movement");
  const { lanes, bays, turns } = (await street()).roads[0];
  assert.deepEqual([lanes, bays, turns.map((turn) => turn.lanes)], [2, [], [[0, 1], [0]]]);
  await cell("Movement to add").selectOption({ label: "EBL" });
  await click("Add movement");
  assert.deepEqual((await street()).roads[0].turns[2], { to: "An", direction: "left", permitted: ["2"], lanes: [1] });
});

scenario("a Synchro junction is in feet and mph, and drops the rates that an edit makes stale", async () => {
  await open(await synchro(), "2", "us");
  const shown = await Promise.all(["Distance (ft), EB", "Speed (mph), EB", "Bay length (ft), EBL", "Lanes, EBT", "Lanes, EBR"].map((name) => cell(name).inputValue()));
  assert.deepEqual(shown, ["1320", "30", "150", "2", "0"]);
  await type("Lanes, EBR", "1");
  await type("Bay length (ft), EBR", "100");
  await type("Cycle (s)", "90");
  const { roads, controllers } = await street();
  const road = roads.find(({ id }) => id === "2-EB");
  assert.deepEqual(road.turns.map(({ id, lanes }) => [id, lanes]), [["2-EBL", [3]], ["2-EBT", [1, 2]], ["2-EBR", [0]]]);
  assert.deepEqual(road.bays, [{ lane: 3, length_m: 45.72 }, { lane: 0, length_m: 30.48 }]);
  assert.deepEqual(road.lane_groups.map((group) => [group.lanes, group.saturation_flow_vph]), [[[3], 1770], [[1, 2], undefined], [[0], undefined]]);
  assert.equal(controllers.find(({ id }) => id === "2").cycle_s, 90);
});

scenario("a SUMO program keeps its yellows, and its volumes are its routes'", async () => {
  const files = new FormData();
  for (const [field, kind] of [["net", "net"], ["routes", "rou"]]) files.append(field, new Blob([await readFile(`examples/sumo/two-signals.${kind}.xml`)]), `two.${kind}.xml`);
  await open((await api("street/convert", files)).street, "A");
  await press("Split of phase 0", "PageUp", "Shift+ArrowLeft");
  await type("Split (s), phase 2", "20");
  assert.deepEqual(await splits(), { 0: 34, 1: 3, 2: 20, 3: 3 });
  await showsDelayOf(await street(), "A");
  await paste("Volume (veh/h), EBT", "900");
  assert.match(await message(), /comes from routes/);
  await paste("Split (s), phase 1", "2");
  assert.match(await message(), /is a clearance/);
  assert.equal((await edits()).length, 3);
});

scenario("names stay text, and messages use them in place of ids and fields", async () => {
  await open(await example(), "A");
  await type("Street name, NB", "=<img src=x>_a");
  assert.equal(await page.locator("h2").textContent(), "Main St & =<img src=x>_a");
  assert.equal(await page.locator("main img").count(), 0);

  const named = await street();
  const words = (remark) => page.evaluate(async (said) => (await import("/web/street/explain.js")).inUserWords(window.project.street, said), remark);
  named.roads[0].turns[0].flow_vph = 2000;
  const { warnings } = await api("street/evaluate", JSON.stringify(named));
  assert.match(await words(warnings[0]), /^Main St EB left at Main St & =<img src=x>_a: Its flow is/);
  named.controllers[0].cycle_s = 70;
  const refusal = await words(await api("street/evaluate", JSON.stringify(named)));
  assert.match(refusal, /^Main St & =<img src=x>_a, cycle: The splits add up to 100 s/);
  assert.doesNotMatch(refusal, /cycle_s|\/controllers/);
});
