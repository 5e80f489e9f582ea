// The steps of docs/tutorial.md. With PICTURES=docs/pictures, it also takes the manual's screenshots.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { button, exported, turnTo, visit } from "./harness.js";

visit("the tutorial leads from counts to a report", "", async (page) => {
  const tutorial = await readFile("docs/tutorial.md", "utf8");
  /** The tutorial must call each control what the page calls it. */
  const named = (name) => (assert.ok(tutorial.includes(`**${name}**`), name), name);
  const picture = async (name, height) => {
    if (!process.env.PICTURES) return;
    await page.locator("[data-panel=street]:not([aria-busy])").waitFor();
    await page.waitForLoadState("networkidle");
    await page.screenshot({ path: `${process.env.PICTURES}/${name}.png`, fullPage: true, clip: { x: 0, y: 0, width: 1280, height } });
  };

  await button(page, named("Three count sheets")).click();
  const counts = page.getByRole("tabpanel", { name: named("Counts") });
  await counts.getByRole("heading", { name: /Peak hour 07:30.+08:30, factor 0.93/ }).waitFor();
  await counts.getByLabel(named("Spacing (m)")).fill("400");
  await button(page, named("Lay out again")).click();
  await (await turnTo(page, "Links")).getByRole("cell", { name: "400" }).first().waitFor();

  await (await turnTo(page, named("Junction"))).locator(".jn-delay").waitFor();
  await picture("junction", 885);

  const retime = await turnTo(page, named("Retime"));
  await retime.getByLabel(named("Shortest cycle")).waitFor();
  await button(page, named("Find a plan")).click();
  const [, saved_s] = /this plan saves ([\d.]+)/.exec(await retime.locator(".verdict").textContent({ timeout: 120_000 }));
  assert.ok(Math.abs(saved_s / /The plan saves ([\d.]+)/.exec(tutorial)[1] - 1) < 0.15, saved_s);
  await picture("retime", 625);
  await turnTo(page, named("Time-space"));
  await picture("before-and-after", 680);
  await (await turnTo(page, named("Vehicles"))).getByText("stopped now").first().waitFor();

  named("Export");
  assert.match((await exported(page, named("Report (HTML)"))).toString(), /3 of 3 signals/);
  await button(page, named("Save project")).waitFor();
});
