// Whole jobs in the Street and Logs panels, as an engineer does them.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { address, api, button, exported, saved, turnTo, visit } from "./harness.js";

const UTDF = "examples/three-signals.utdf.csv";
const PROJECT = "tests/data/released/0.2/project.platoon.json";
const MARKUP = "=<img src=x>";

const open = (page, files) => page.locator("#street-start [type=file]").setInputFiles(files);
const file = (name, text) => ({ name, mimeType: "application/octet-stream", buffer: Buffer.from(text) });
const chosen = (page, name) => page.getByLabel(name, { exact: true }).locator(":checked").textContent();
const isKept = (page) => page.getByText("Kept in this browser").waitFor();

async function retime(page) {
  const shown = await turnTo(page, "Retime");
  await shown.getByLabel("Effort").selectOption("quick");
  await button(page, "Find a plan").press("Enter");
  await shown.locator(".verdict").waitFor();
  return shown;
}

function formOf(parts) {
  const data = new FormData();
  parts.forEach(([name, bytes]) => data.append(name, new Blob([bytes]), `${name}.csv`));
  return data;
}

const timings = ({ controllers }) => controllers.map(({ id, cycle_s, offset_s, phases }) => [id, cycle_s, offset_s, phases.map((phase) => `${phase.id}: ${phase.split_s}`).sort()]);

visit("count sheets become a report", "", async (page) => {
  const sheets = ["oak", "elm", "ash"].map((name) => `examples/counts-${name}.csv`);
  const counts = await api("import/counts", formOf(await Promise.all(sheets.map(async (name) => ["counts", await readFile(name)]))));
  await open(page, [sheets[0], sheets[2], sheets[1]]);
  const shown = page.getByRole("tabpanel", { name: "Counts" });
  await shown.locator("li", { hasText: "counts-elm.csv" }).getByRole("button").click();
  await button(page, "Lay out again").click();
  await shown.locator(".guides .card:nth-child(2)", { hasText: "Elm St" }).waitFor();
  await shown.getByRole("heading", { name: new RegExp(`Peak hour .*, factor ${counts.peak_hour.factor.toFixed(2)}`) }).waitFor();
  assert.equal(await shown.locator(".guides tbody tr").count(), counts.junctions.flatMap(({ turns }) => turns).length);
  assert.equal(await shown.locator(".halves tbody tr").count(), counts.imbalances.length);

  await shown.locator("li", { hasText: "Lanes were guessed" }).getByRole("button").click();
  await shown.getByText("Lanes were guessed").waitFor({ state: "detached" });

  const links = await turnTo(page, "Links");
  await links.locator("[type=file]").setInputFiles(["downstream", "upstream"].map((end) => `examples/plates-${end}.csv`));
  await links.locator("option", { hasText: "plates-upstream.csv to plates-downstream.csv" }).waitFor();
  await links.locator("[type=file]").setInputFiles("examples/survey.csv");
  await button(page, "Apply this file to the 2 links that it names").click();
  await links.locator("tr", { hasText: "WB, Main St & Elm St" }).getByText("Measured: survey.csv, Elm St to Oak St").waitFor();

  await (await turnTo(page, "Junction")).getByLabel("Junction name").fill(MARKUP);
  await page.keyboard.press("Enter");
  const plan = await retime(page);
  await button(plan, MARKUP).waitFor();
  assert.match(await plan.locator(".verdict").textContent(), /this plan saves/);
  assert.equal(await page.locator("main img").count(), 0);

  const report = (await exported(page, "Report (HTML)")).toString();
  for (const text of ["Elm St", "=&lt;img", "3 of 3 signals", "95 % interval", "not the timing in force", "counts-oak.csv", "survey.csv"]) assert.ok(report.includes(text), text);
  assert.doesNotMatch(report, /<img src=x|Lanes were guessed/);
  assert.equal(report.split("not the timing in force").length, 2);
  assert.equal((await exported(page, "Tables (xlsx)")).toString("latin1", 0, 2), "PK");
});

visit("a UTDF file is retimed, with a reload halfway", "", async (page) => {
  await open(page, UTDF);
  const links = await turnTo(page, "Links");
  const link = links.locator("tr", { hasText: "Main St EB, Oak St" });
  await link.getByRole("cell", { name: "1,320" }).waitFor();
  await links.locator("[type=file]").setInputFiles("examples/survey.csv");
  await links.getByLabel("Measured values").selectOption({ label: "Oak St to Elm St (survey.csv)" });
  await link.getByRole("checkbox").check();
  await button(page, "Apply to the ticked links").click();
  await link.getByText("Measured: survey.csv").waitFor();
  await (await turnTo(page, "Retime")).getByLabel("Lock the offset of Oak St").check();
  await retime(page);
  const verdict = await page.locator(".verdict").textContent();
  assert.match(verdict, /this plan saves .* interval/);

  await isKept(page);
  await page.reload();
  assert.equal(await page.locator(".verdict").textContent(), verdict);
  const street = JSON.parse(await exported(page, "Street document"));
  const { groups } = await api("calibrate?group_by=Link", await readFile("examples/survey.csv"));
  assert.deepEqual(street.roads.find(({ id }) => id === "2-EB").dispersion, { alpha: groups[0].alpha, beta: groups[0].beta });
  assert.equal(street.controllers[0].offset_s, 0);
  const retimed = await exported(page, "Retimed UTDF file");
  assert.deepEqual(timings(await api("street/evaluate", retimed)), timings(await api("street/evaluate", JSON.stringify(street))));
  assert.notDeepEqual(timings(await api("street/evaluate", retimed)), timings(await api("street/evaluate", await readFile(UTDF))));

  await page.keyboard.press("Control+z");
  await page.getByText("Press Find a plan").waitFor();
  assert.equal(await chosen(page, "Plan"), "In force");
  await page.keyboard.press("Control+y");
  await page.getByLabel("Another cycle").selectOption({ index: await page.getByLabel("Another cycle").locator("option").count() - 2 });
  const cycle_s = Number(await page.getByLabel("Another cycle").inputValue());
  await page.getByRole("tabpanel").getByLabel("Effort").selectOption("quick");
  await button(page, "Retime at this cycle").click();
  await page.locator("#street-status", { hasText: "Done" }).waitFor();
  assert.deepEqual(JSON.parse(await exported(page, "Street document")).controllers.map((each) => each.cycle_s), [cycle_s, cycle_s, cycle_s]);
});

visit("logs become new offsets", "", async (page) => {
  const [events, detectors] = ["events", "detectors"].map((name) => `examples/corridor-${name}.csv`);
  const { moves, network } = await api("progression/optimize", formOf([["events", await readFile(events)], ["detectors", await readFile(detectors)]]));
  await open(page, [detectors, events]);
  const logs = page.getByRole("region", { name: "Logs" });
  await logs.locator("svg", { hasText: "logged and fitted" }).waitFor();
  await page.reload();
  await logs.locator("svg", { hasText: "logged and fitted" }).waitFor();
  const cells = await logs.locator("table", { hasText: "Link Pivot's move" }).locator("tbody td").allTextContents();
  assert.deepEqual(cells.map((text) => Number(text.replace("−", "-"))), moves.flatMap((move) => [move.move_s, move.link_pivot_move_s]));
  assert.match((await saved(page, button(page, "Download the moves (CSV)"))).toString(), new RegExp(`^102,${moves[1].move_s}\\b`, "m"));

  await logs.getByLabel("Compare at a change").fill("2024-05-14T16:14");
  await page.keyboard.press("Tab");
  await logs.locator("tr", { hasText: "101 phase 2" }).getByText("Not clear").waitFor();
  await button(page, "Open in Offsets").click();
  assert.equal(Number(await page.getByLabel(/^Offset of .*102/).inputValue()), network.signals[1].offset_s);
});

visit("a project of version 1 opens, travels, and outlives its tab", "", async (page) => {
  const text = await readFile(PROJECT, "utf8");
  await open(page, file("next.json", text.replace('"version":1', '"version":2')));
  await page.getByRole("alert").getByText("next.json: A newer Platoon saved this project").waitFor();
  await open(page, file("cut.json", text.slice(0, 900)));
  await page.getByRole("alert").getByText("damaged or cut short").waitFor();

  await open(page, PROJECT);
  await page.getByLabel("Period", { exact: true }).selectOption("PM");
  assert.equal(await chosen(page, "Plan"), "In force");
  await page.getByLabel("Period", { exact: true }).selectOption("AM");
  assert.deepEqual(JSON.parse(await saved(page, button(page, "Save project"))), JSON.parse(text));
  const [{ plans: [{ found }] }] = JSON.parse(text).periods;
  assert.deepEqual(timings(await api("street/evaluate", await exported(page, "Retimed UTDF file"))), timings(found));

  const other = await page.context().newPage();
  await other.goto(address);
  await button(other, "New").click();
  await page.getByText("Retime a street").waitFor();
  await other.close();
  await button(page, "Undo").click();
  assert.equal(await chosen(page, "Period"), "AM");
});

visit("an edit under a plan leaves the timings in force alone, and the bands are the service's", "", async (page) => {
  await open(page, UTDF);
  const { networks: [network] } = await api("import/utdf", await readFile(UTDF));
  const diagrams = await turnTo(page, "Time-space");
  const [, up, down] = /↑ (\w+).*↓ (\w+)/.exec(await diagrams.locator("figcaption").textContent());
  const [{ band_s, reverse_band_s }] = (await api("network/evaluate", JSON.stringify(network))).routes;
  // The service's greens are effective ones, which start 2 s later and are as long.
  assert.deepEqual([up, down].map((text) => Number(text) || 0).sort(), [band_s, reverse_band_s].map(Math.round).sort());

  const map = await turnTo(page, "Map");
  await button(map, "Pick a route").click();
  for (const name of [/^Quay St/, /^Pine St/]) await map.locator(".overview > div").getByRole("button", { name }).click();
  await button(map, "Time-space diagram of the chosen route").click();
  await diagrams.getByText("The chosen route: Quay St & Main St to Pine St & Main St").waitFor();

  await page.getByText("Manage", { exact: true }).click();
  await button(page, "Copy as a new plan").click();
  const junction = await turnTo(page, "Junction");
  for (const [label, value] of [["Offset (s)", "17"], [/^Volume.*, EBT/, "777"]]) {
    await junction.getByLabel(label).fill(value);
    await page.keyboard.press("Enter");
    await page.locator("[data-panel=street]:not([aria-busy])").waitFor();
  }
  const state = async () => {
    const { controllers, roads } = JSON.parse(await exported(page, "Street document"));
    return [controllers[0].offset_s, roads.flatMap(({ turns = [] }) => turns).find(({ id }) => id === "1-EBT").flow_vph];
  };
  assert.deepEqual(await state(), [17, 777]);
  await page.getByLabel("Plan", { exact: true }).selectOption("In force");
  assert.deepEqual(await state(), [0, 777]);
});

visit("a stopped search still gives a plan, and an impossible one is explained", "", async (page) => {
  await button(page, "Four signals that need retiming").click();
  const shown = await turnTo(page, "Retime");
  await shown.getByLabel("Longest cycle").fill("15");
  await button(page, "Find a plan").click();
  assert.doesNotMatch(await page.locator("#street-problem p").first().textContent(), /_|\/|--/);
  await shown.getByLabel("Longest cycle").fill("");
  await shown.getByLabel("Effort").selectOption("thorough");
  await button(page, "Find a plan").click();
  await page.locator("#street-status", { hasText: "best plan loses" }).waitFor();
  await button(page, "Stop").click();
  await shown.getByText("this plan saves").waitFor();
  await page.locator("#street-status", { hasText: "Stopped" }).waitFor();

  // A search that never answers can be given up.
  await page.route("**/v1/street/retime?*", () => {});
  for (const name of ["Find a plan", "Stop", "Cancel"]) await button(page, name).click();
  await page.locator("#street-status", { hasText: "Cancelled" }).waitFor();
  assert.equal(await page.getByLabel("Plan", { exact: true }).locator("option").count(), 2);
}, 1);

visit("an empty corridor and a SUMO scenario are beginnings too", "", async (page) => {
  await page.locator("#units").selectOption("us");
  await page.getByLabel("Spacing (ft)").fill("1000");
  await button(page, "Make the corridor").click();
  await page.getByRole("heading", { name: "Main St & 1st St" }).waitFor();
  assert.equal(JSON.parse(await exported(page, "Street document")).junctions.find(({ id }) => id === "2").x_m, 304.8);
  await (await turnTo(page, "Warnings")).getByText("This is not the timing in force").waitFor();

  await page.locator("#street-open [type=file]").setInputFiles(["rou", "net"].map((kind) => `examples/sumo/two-signals.${kind}.xml`));
  await page.locator("#street-name", { hasText: "two-signals" }).waitFor();
  await retime(page);
  assert.match((await exported(page, "Retimed SUMO programs")).toString(), /<tlLogic id="B"/);
});
