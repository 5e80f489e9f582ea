// The safety checks in the Street panel.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { button, exported, turnTo, visit } from "./harness.js";

const open = (page, files) => page.locator("#street-start [type=file]").setInputFiles(files);
const cell = (page, name) => page.locator(".jn-page").getByLabel(name, { exact: true });
const splits = (street, id) => street.controllers[0].phases.find((phase) => phase.id === id).split_s;

async function type(page, name, text) {
  await cell(page, name).fill(text);
  await page.keyboard.press("Enter");
}

async function retime(page) {
  const shown = await turnTo(page, "Retime");
  await shown.getByLabel("Effort").selectOption("quick");
  await button(page, "Find a plan").click();
  await page.getByText("Done. The new plan is chosen").waitFor();
  return shown;
}

visit("a longer don't-walk that is typed under a found plan binds the next search", "", async (page) => {
  await open(page, "tests/data/safety/button.csv");
  await retime(page);
  await turnTo(page, "Junction");
  await type(page, "Don't-walk (s), phase 4", "40");
  await page.getByText("The plan in force had too short a split").waitFor();
  await retime(page);
  // 7 s of walk, 40 s of don't-walk, 4 s of yellow and 1 s of all-red.
  assert.ok(splits(JSON.parse(await exported(page, "Street document")), "4") >= 52);
});

visit("a change of control that a short split cannot bear is named at once", "", async (page) => {
  await open(page, "tests/data/safety/button.csv");
  const shown = await turnTo(page, "Retime");
  for (const name of ["Splits", "Cycle"]) await shown.getByRole("checkbox", { name, exact: true }).uncheck();
  await retime(page);
  await turnTo(page, "Junction");
  await cell(page, "Control").selectOption("fixed_time");
  await page.locator(".jn-faults", { hasText: "pedestrians are cut short in every cycle" }).waitFor();
  await page.locator("#street-unsafe", { hasText: "This plan cannot be exported" }).waitFor();
  await button(page, "Undo").click();
  await page.locator("#street-unsafe").waitFor({ state: "hidden" });
}, 1);

visit("an all-stop walk keeps its length when the cycle changes", "", async (page) => {
  await open(page, "tests/data/safety/exclusive-walk.csv");
  await turnTo(page, "Junction");
  await type(page, "Cycle (s)", "121");
  const now = await Promise.all(["2", "4", "9", "10"].map(async (id) => Number(await cell(page, `Split (s), phase ${id}`).inputValue())));
  assert.deepEqual([now[0] + now[1], now[2], now[3], now.every(Number.isInteger)], [96, 25, 25, true]);
  await type(page, "Split (s), phase 6", "45");
  assert.deepEqual(await Promise.all(["2", "9"].map((id) => cell(page, `Split (s), phase ${id}`).inputValue())), ["45", "25"]);
});

visit("intervals follow the speed and the width, and faults reach every page", "", async (page) => {
  const typo = (await readFile("examples/three-signals.utdf.csv", "utf8")).replace("Phase1,1,8,", "Phase1,1,2,");
  await open(page, { name: "typo.csv", mimeType: "text/csv", buffer: Buffer.from(typo) });
  await button(page, "Safety faults at 1 signal").click();
  const warnings = page.getByRole("tabpanel", { name: "Warnings" });
  await warnings.getByRole("heading", { name: "Not checked" }).waitFor();
  await warnings.locator(".faults button").first().click();
  await page.locator(".jn-faults", { hasText: "are green together" }).waitFor();
  await type(page, "Speed (mph), EB", "45");
  await type(page, "Street width (ft), SB", "132");
  const intervals = page.locator(".jn-intervals");
  await intervals.locator("tr", { hasText: "Yellow" }).getByText("/ 4.3 ▲ short").first().waitFor();
  await intervals.locator("tr", { hasText: "All-red" }).getByText("/ 1.3").first().waitFor();
  assert.match(await (await retime(page)).locator(".safety").first().textContent(), /must not be used/);
});
