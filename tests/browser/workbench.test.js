// The Offsets panel and the panels for field data, in real Chromium.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { api, browser, serve, visit } from "./harness.js";

const UTDF = "examples/three-signals.utdf.csv";

function scenario(name, play, refusals) {
  visit(name, "#offsets", async (page) => {
    await page.locator("#diagram [data-signal=Alder]").waitFor();
    await play(page);
  }, refusals);
}

const offset = (page, name) => page.getByLabel(`Offset of ${name}`);

/** Waits until both the summary and the diagram show this index. */
async function shows(page, index) {
  const text = index.toFixed(1);
  await page.locator(`#summary tbody tr:first-child td:nth-of-type(2):text-is("${text}")`).waitFor();
  await page.locator(`#diagram > svg[aria-label$=" ${text}"]`).waitFor();
}

async function optimise(page) {
  await page.getByRole("button", { name: "Optimise" }).click();
  await page.locator("#status", { hasText: "Done" }).waitFor();
}

async function download(page, name) {
  await page.getByText("Download", { exact: true }).click();
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
  return readFile(await file.path(), "utf8");
}

scenario("a UTDF file is optimised, dragged, downloaded, and kept through a reload", async (page) => {
  const original = await readFile(UTDF, "utf8");
  const [network] = (await api("import/utdf", original)).networks;
  const best = await api("network/optimize", JSON.stringify(network));
  await page.locator("#open [type=file]").setInputFiles(UTDF);
  await shows(page, best.baseline.performance_index);
  await optimise(page);
  await shows(page, best.performance_index);

  // The plot is three cycles of 80 s wide, so this is 12 s.
  const bar = await page.locator('#diagram [data-signal="2"]').boundingBox();
  await page.mouse.move(bar.x + 100, bar.y + bar.height / 2);
  await page.mouse.down();
  await page.mouse.move(bar.x + 100 + bar.width / 20, bar.y, { steps: 6 });
  await page.mouse.up();
  const expected = best.signals.map(({ id, offset_s }) => (id === "2" ? (offset_s + 12) % 80 : offset_s));
  assert.equal(Number(await offset(page, "Pine St").inputValue()), expected[1]);

  const retimed = await download(page, "Retimed file");
  const [again] = (await api("import/utdf", retimed)).networks;
  assert.deepEqual(again.signals.map((signal) => signal.offset_s), expected);
  await shows(page, (await api("network/evaluate", JSON.stringify(again))).performance_index);
  const untouched = (text) => text.split("\n").filter((line) => !/^(Offset|Start|End|Yield|Yield170),/.test(line));
  assert.deepEqual(untouched(retimed), untouched(original));
  assert.match(await download(page, "Link table"), /^id,signal,offset_s,/);
  assert.match(await download(page, "Diagram"), /^<svg .*Pine St \(2\)/);

  await page.reload();
  await page.locator("#status", { hasText: "as you left it" }).waitFor();
  assert.equal(await download(page, "Retimed file"), retimed);
  await page.keyboard.press("Control+z");
  await shows(page, best.performance_index);
  assert.match((await page.pdf()).toString("latin1"), /\/Type \/Pages\s+\/Count 1\b/);
});

scenario("a bad file is explained, and the work stays", async (page) => {
  await offset(page, "Birch").fill("33");
  const text = (await readFile(UTDF, "utf8")).replace("Volume,2,180", "Volume,2,lots");
  await page.locator("#open [type=file]").setInputFiles({ name: "bad.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
  await page.locator("#toolbar-problem", { hasText: /bad\.csv: Line \d+, NBT: Volume: .*"lots"/ }).waitFor();
  assert.equal(await offset(page, "Birch").inputValue(), "33");
}, 1);

scenario("a locked offset survives a search run from the keyboard", async (page) => {
  await offset(page, "Cedar").focus();
  for (const key of ["ArrowUp", "ArrowUp", "Tab", "Space"]) await page.keyboard.press(key);
  await page.getByRole("button", { name: "Optimise" }).press("Enter");
  await page.locator("#status", { hasText: "Done" }).waitFor();
  const { signals } = JSON.parse(await download(page, "Retimed file"));
  assert.deepEqual(signals[2], { id: "Cedar", offset_s: 2, fixed: true });
  assert.notEqual(signals[1].offset_s, 0);

  await page.getByRole("button", { name: "Flow (veh/h)" }).click();
  await page.locator("#links tbody tr:first-child", { hasText: "Elm-eb" }).getByRole("button").click();
  await page.locator("dialog[open] svg", { hasText: "Arrivals" }).waitFor();
});

scenario("a stopped search keeps its best plan, and names stay text", async (page) => {
  const name = (place) => `<img src=x onerror=alert(${place})>`;
  const link = (place) => ({
    id: `${place}`, signal: name(place), flow_vph: 600, saturation_flow_vph: 1800, greens: [{ start_s: 0, duration_s: 100 }],
    sources: place ? [{ link: `${place - 1}`, flow_vph: 550, travel_time: { mean_s: 30 + (place % 7), sd_s: 4 } }] : [],
  });
  const places = [...Array(120).keys()];
  const street = { cycle_s: 200, step_s: 0.25, signals: places.map((place) => ({ id: name(place) })), links: places.map(link) };
  await page.locator("#open [type=file]").setInputFiles({ name: "long.json", mimeType: "application/json", buffer: Buffer.from(JSON.stringify(street)) });
  await offset(page, name(119)).waitFor();
  await page.getByText("Options", { exact: true }).click();
  await page.locator("#effort").selectOption("thorough");
  await page.getByRole("button", { name: "Optimise" }).click();
  await page.locator("#summary .better").first().waitFor();
  await page.getByRole("button", { name: "Stop", exact: true }).click();
  await page.locator("#status", { hasText: "Stopped" }).waitFor();
  assert.notEqual(await offset(page, name(1)).inputValue(), "0");
  assert.equal(await page.locator("main img").count(), 0);
  assert.match((await page.pdf()).toString("latin1"), /\/Type \/Pages\s+\/Count 1\b/);
});

scenario("SUMO files come back as offsets", async (page) => {
  await page.locator("#open [type=file]").setInputFiles(["rou", "net"].map((kind) => `examples/sumo/two-signals.${kind}.xml`));
  await offset(page, "Mill Road & South Lane").waitFor();
  await optimise(page);
  const found = await offset(page, "Mill Road & South Lane").inputValue();
  assert.match(await download(page, "Retimed file"), new RegExp(`id="B" programID="0" offset="${found}"`));
});

scenario("a corridor is built in US units", async (page) => {
  await page.getByRole("link", { name: "Build a corridor" }).click();
  await page.locator("#units").selectOption("us");
  await page.getByLabel("Distance from last (ft), signal 2").fill("1320");
  await page.getByLabel("Speed (mph), signal 2").fill("30");
  await page.getByLabel("Main-street green (s), signal 3").fill("79");
  await page.getByRole("button", { name: "Use this corridor" }).click();
  await page.locator("td", { has: page.getByLabel("Main-street green (s), signal 3"), hasText: "at most 71 s" }).waitFor();
  await page.getByLabel("Main-street green (s), signal 3").fill("40");
  await page.getByRole("button", { name: "Use this corridor" }).click();
  await page.locator("#diagram", { hasText: "Distance (ft)" }).locator('[data-signal="Third St"]').waitFor();
  const { links } = JSON.parse(await download(page, "Retimed file"));
  assert.deepEqual(links[3].sources[0].travel_time, { mean_s: 30, sd_s: 4.5 });
});

scenario("pasted travel times give the published α, and a slider takes over", async (page) => {
  await page.getByRole("link", { name: "Calibrate" }).click();
  await page.locator("#samples").fill("Travel time\n11,4\n0:19\n26.6\nparked");
  await page.locator("#calibration-notes", { hasText: "Line 5" }).waitFor();
  await page.locator("#samples").fill("Travel time\n11,4\n0:19\n26.6\n");
  await page.locator("#parameters tr:first-child", { hasText: "0.599" }).waitFor();
  await page.getByText("Is a survey worth it?").click();
  await page.locator("#worth", { hasText: "If you assumed this" }).waitFor();
  await page.locator("#deviation").fill("0");
  await page.locator("#platoon", { hasText: "α 0.000, β 1.000" }).waitFor();
});

/** Opens a panel that takes a table, and returns it. */
async function panel(page, name) {
  await page.getByRole("link", { name, exact: true }).click();
  return page.getByRole("region", { name, exact: true });
}

scenario("a survey file is grouped and filtered, and its ambiguity is settled on the page", async (page) => {
  const survey = await panel(page, "Survey");
  await survey.locator("[type=file]").setInputFiles("examples/survey.csv");
  await survey.locator(".notes", { hasText: "group_by" }).waitFor();
  await survey.getByLabel("Group by column").fill("Link");
  await survey.getByLabel("Drop").selectOption("outliers");
  await survey.locator("svg", { hasText: "1 dropped" }).waitFor();
  const { groups } = await api("calibrate?group_by=Link&filter=outliers", await readFile("examples/survey.csv"));
  await survey.locator("tr", { hasText: "Oak St to Elm St" }).getByText(groups[0].alpha.toFixed(3)).waitFor();

  await survey.getByRole("button", { name: "Example" }).click();
  await survey.locator("tr", { hasText: "All trips" }).waitFor();
  await survey.locator("[type=file]").setInputFiles({ name: "two.csv", mimeType: "text/csv", buffer: Buffer.from("North,South\n20,31\n22,35\n") });
  await survey.getByRole("alert").getByText("travel_time_column").waitFor();
  await survey.getByLabel("travel_time_column").fill("South");
  await page.keyboard.press("Tab");
  await survey.getByRole("cell", { name: "33.0" }).waitFor();
}, 1);

scenario("each panel for field data draws its example", async (page) => {
  for (const [name, drawn, listed] of [["Profiles", "Robertson, fitted", "M7"], ["Platoons", "critical headway 2.1 s", "Gap to the next"], ["Progression", "Signal 101, phase 2", "2024-05-14 08:00"]]) {
    const shown = await panel(page, name);
    await shown.getByRole("button", { name: "Example" }).click();
    await shown.locator("svg", { hasText: drawn }).waitFor();
    await shown.locator("table", { hasText: listed }).waitFor();
  }
});

scenario("a detector's table becomes a diagram and each simulator's parameters", async (page) => {
  const shown = await panel(page, "Speed and flow");
  await shown.locator("[type=file]").setInputFiles("examples/loops.csv");
  await shown.locator("svg", { hasText: "Van Aerde fitted to 284 readings" }).waitFor();
  const { stream } = await api("stream/fit", await readFile("examples/loops.csv"));
  const { vissim_w99, sumo } = await api("stream/simulator-parameters", JSON.stringify({ stream }));
  await shown.locator("tr", { hasText: "CC1" }).getByText(vissim_w99.cc1_s.toFixed(2)).waitFor();
  assert.equal(await shown.getByLabel("SUMO vType").inputValue(), sumo.vtype);
  await page.locator("#units").selectOption("us");
  await shown.locator("tr", { hasText: "van_aerde" }).getByText((stream.free_speed_kmh / 1.609344).toFixed(1)).waitFor();
  await shown.getByLabel("Simulated vehicle's length").fill("12");
  await page.keyboard.press("Tab");
  await shown.getByRole("alert").getByText("would overlap").waitFor();
}, 1);

test("the workbench and the reference work with a token", async (context) => {
  const [guarded, guardedAddress] = await serve("--token", "open-sesame");
  context.after(() => guarded.kill());
  const page = await browser.newPage();
  await page.goto(`${guardedAddress}/#offsets`);
  for (const token of ["wrong", "open-sesame"]) {
    await page.locator("#token").fill(token);
    await page.keyboard.press("Enter");
    await page.locator(token === "wrong" ? "#token-problem" : "#diagram [data-signal=Alder]").waitFor();
  }
  await page.reload();
  await page.locator("#diagram [data-signal=Alder]").waitFor();
  await optimise(page);

  await page.goto(`${guardedAddress}/docs/`);
  await page.getByRole("button", { name: "Authorize", exact: true }).click();
  await page.locator(".modal-ux input").fill("open-sesame");
  await page.locator(".modal-ux .authorize").click();
  await page.locator(".modal-ux .btn-done").click();
  await page.locator('[data-path="/v1/disperse"]').click();
  await page.getByRole("button", { name: "Try it out" }).click();
  const [answer] = await Promise.all([page.waitForResponse("**/v1/disperse"), page.getByRole("button", { name: "Execute" }).click()]);
  assert.equal(answer.status(), 200);
});
