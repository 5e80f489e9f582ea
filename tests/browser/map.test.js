// The map and the playback in real Chromium, each mounted on an empty page.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { address, browser } from "./harness.js";

const PAGE = '<!doctype html><meta charset="utf-8"><link rel="icon" href="web/icon.svg"><link rel="stylesheet" href="web/style.css"><link rel="stylesheet" href="web/street/map.css"><main></main>';
const MARKUP = "=<img src=x>&amp;";

const api = async (path, body) => (await fetch(`${address}/v1/street/${path}`, { method: "POST", body: JSON.stringify(body) })).json();

function scenario(name, play) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, hasTouch: true });
    const errors = [];
    page.on("console", (message) => message.type() === "error" && !/status of 4(00|22)/.test(message.text()) && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(String(error)));
    await page.route(`${address}/`, (route) => route.fulfill({ body: PAGE, contentType: "text/html", headers: { "content-security-policy": "default-src 'self'" } }));
    await page.goto(address);
    await play(page, JSON.parse(await readFile("examples/street.json", "utf8")));
    assert.deepEqual(errors, []);
    await page.close();
  });
}

const painted = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
const marker = (page, id) => page.locator(`[data-junction="${id}"]`);

async function centre(page, id) {
  await painted(page);
  const { x, y, width, height } = await marker(page, id).boundingBox();
  return [Math.round(x + width / 2), Math.round(y + height / 2)];
}

/** Shows the map while its host is hidden, as a page behind a tab would. */
async function showMap(page, shown) {
  await page.evaluate(async (own) => {
    const host = Object.assign(document.querySelector("main"), { hidden: true });
    const note = (choice) => window.choices.push(choice);
    window.choices ??= [];
    window.map ??= (await import("./web/street/map.js")).createMap(host, { onJunction: note, onRoute: note });
    window.map.show(own);
    host.hidden = false;
  }, shown);
  await page.waitForFunction(() => getComputedStyle(document.querySelector(".map-pane")).position === "relative");
  await painted(page);
}

const showPlayback = (page, shown) => page.evaluate(async (own) => {
  window.playback ??= (await import("./web/street/playback.js")).createPlayback(document.querySelector("main"));
  await window.playback.show(own);
}, shown);

const overlaps = (page) => page.evaluate(() => {
  const all = [...document.querySelectorAll(".map-label, .map-marker:not(.map-dot), .map-tools, .map-scale")].map((own) => [own.textContent, own.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return all.flatMap(([text, box], place) => all.slice(0, place).filter(([, other]) => meet(box, other)).map(([other]) => `${text} / ${other}`));
});

scenario("the map shows the service's figures, and its labels stay apart and stay text", async (page, street) => {
  street.junctions.find(({ id }) => id === "B").name = MARKUP;
  const evaluation = await api("evaluate", street);
  await showMap(page, { street, evaluation, units: "us", junctionId: "B" });
  assert.deepEqual(await page.locator(".map-marker").allTextContents(), evaluation.junctions.map((own) => own.level_of_service));
  assert.equal(await page.locator(".map-chosen").textContent(), MARKUP);
  assert.equal(await page.locator("main img").count(), 0);
  assert.ok((await page.locator(".map-street").allTextContents()).includes("Main St"));

  // A and B are 400 m apart.
  const [[a], [b]] = [await centre(page, "A"), await centre(page, "B")];
  const feet = Number(/^([\d,]+) ft$/.exec(await page.locator(".map-scale").textContent())[1].replace(",", ""));
  assert.ok(Math.abs((await page.locator(".map-scale").boundingBox()).width - ((b - a) * feet * 0.3048) / 400) < 1.5);

  await page.getByLabel("Colour by").selectOption("vc");
  const ratios = await page.locator(".map-marker").allTextContents();
  evaluation.junctions.forEach((own, place) => assert.ok(Math.abs(Number(ratios[place]) - own.volume_to_capacity) < 0.0051));
  for (const key of ["-", "-", "0", "+", "+"]) {
    await page.locator(".map-pane").press(key);
    await painted(page);
    assert.deepEqual(await overlaps(page), []);
  }
});

scenario("the map moves by mouse, touch and keyboard, and junctions and routes are chosen on it", async (page, street) => {
  await showMap(page, { street, evaluation: null, units: "metric" });
  const [x, y] = await centre(page, "B");
  await page.mouse.move(x, y);
  await page.mouse.down();
  await page.mouse.move(x + 60, y + 40, { steps: 2 });
  await page.mouse.up();
  await page.locator(".map-pane").press("ArrowRight");
  assert.deepEqual(await centre(page, "B"), [x - 20, y + 40]);
  street.controllers[0].offset_s = 9;
  street.roads[0].name = "High St";
  await showMap(page, { street, evaluation: null, units: "metric" });
  assert.deepEqual(await centre(page, "B"), [x - 20, y + 40]);

  // Two fingers spread from 100 px to 150 px, about B.
  const [[a], touch] = [await centre(page, "A"), await page.context().newCDPSession(page)];
  for (const [type, half] of [["touchStart", 50], ["touchMove", 75], ["touchEnd"]]) {
    await touch.send("Input.dispatchTouchEvent", { type, touchPoints: half ? [-half, half].map((dy, id) => ({ id, x: x - 20, y: y + 40 + dy })) : [] });
  }
  assert.ok(Math.abs(((await centre(page, "B"))[0] - (await centre(page, "A"))[0]) / (x - 20 - a) - 1.5) < 0.02);
  await page.getByRole("button", { name: "Fit the whole street" }).click();
  assert.deepEqual(await centre(page, "B"), [x, y]);

  await marker(page, "B").click();
  for (const key of ["ArrowRight", "Enter"]) await page.keyboard.press(key);
  await page.getByRole("button", { name: "Pick a route" }).press("Enter");
  for (const key of ["ArrowRight", "Enter", "ArrowLeft", "ArrowLeft", "ArrowLeft", "Enter"]) await page.keyboard.press(key);
  assert.deepEqual(await page.evaluate(() => window.choices), ["B", "C", ["D", "C", "B", "A"]]);

  street.roads = street.roads.filter(({ from, to }) => from !== "A" || to !== "B").map((road) => ({ ...road, turns: [] }));
  await showMap(page, { street, evaluation: null, units: "metric" });
  await page.getByRole("button", { name: "Pick a route" }).click();
  for (const id of ["A", "C"]) await marker(page, id).click();
  assert.match(await page.locator(".map-prompt").textContent(), /^No road leads from .* Choose another end/);
});

scenario("a street with no coordinates is sketched in a line, and the map says so", async (page, street) => {
  await showMap(page, { street: { ...street, junctions: street.junctions.map(({ id }) => ({ id })) }, evaluation: null, units: "metric" });
  assert.match(await page.locator(".map .hint").textContent(), /no coordinates/);
  const spots = [];
  for (const id of "ABCD") spots.push(await centre(page, id));
  assert.ok(spots.every(([, y]) => Math.abs(y - spots[0][1]) <= 1));
  assert.ok(spots.every(([x], place) => !place || x > spots[place - 1][0] + 50));
});

scenario("before and after play the same traffic on one clock, in one view", async (page, street) => {
  const pictures = () => painted(page).then(() => page.locator(".map-pane canvas").evaluateAll((all) => all.map((canvas) => canvas.toDataURL())));
  await showPlayback(page, { before: street, after: street, units: "metric" });
  await page.getByLabel("Time", { exact: true }).fill("200");
  assert.equal(await page.getByRole("timer").textContent(), "8:20");
  const [still] = await pictures();
  await page.locator(".map-pane").last().press("-");
  const [left, right] = await pictures();
  assert.ok(left === right && left !== still);

  const retimed = structuredClone(street);
  retimed.controllers.forEach((own, place) => (own.offset_s = 27 * place));
  await showPlayback(page, { before: street, after: retimed, units: "metric" });
  const captions = await page.locator("figcaption span").allTextContents();
  for (const [place, own] of [street, retimed].entries()) {
    const answer = await api("simulate?seeds=1&seed=0&trajectories_s=1&trajectories_from_s=500", own);
    const stands = (points) => points.some((a, at) => a.time_s <= 500 && points[at + 1]?.time_s > 500 && points[at + 1].position_m === a.position_m);
    assert.match(captions[place], new RegExp(` ${answer.trajectories.filter(({ points }) => stands(points)).length} stopped now`));
    assert.match(await page.locator(".playback-total").nth(place).textContent(), new RegExp(` ${answer.loss_s.mean.toFixed(1)} s of delay`));
  }
  await page.getByRole("button", { name: "Play" }).click();
  await page.getByRole("timer").filter({ hasNotText: "8:20" }).waitFor();
  await page.evaluate(() => window.playback.hide());
  assert.equal(await page.locator(".playback .primary").textContent(), "Play");

  await showPlayback(page, { before: { ...street, roads: [{ ...street.roads[0], lanes: 0 }, ...street.roads.slice(1)] }, after: null, units: "metric" });
  assert.match(await page.getByRole("alert").textContent(), /^The vehicles cannot be played\. Main St EB/);
});

scenario("no vehicle crosses a red that is shown, or stands on another", async (page, street) => {
  for (const control of ["fixed_time", "coordinated", "actuated"]) {
    street.controllers.forEach((own, place) => Object.assign(own, { control, offset_s: 23 * place }));
    const { crossed, stopped, nearest } = await page.evaluate(async (own) => {
      const [{ runStretch }, { carsAt }] = [await import("./web/street/playback-run.js"), await import("./web/street/playback-tracks.js")];
      const [{ heads, tracks }] = (await runStretch([own], { seed: 0, startS: 300 }, new AbortController().signal)).runs;
      const found = { crossed: { green: 0, yellow: 0, red: 0 }, stopped: 0, nearest: Infinity };
      // Lanes with a permitted turn are left out: it may clear the junction on red.
      for (const { way, lane, aspectAt } of heads.filter((head) => head.way.name)) {
        for (const { last } of tracks.lanes.get(way)[lane]) if (last.at === way.length && last.time > 300 && last.time < 900) found.crossed[aspectAt(last.time)]++;
      }
      for (let time = 300; time < 900; time += 7) {
        const cars = carsAt(tracks, time, (way) => way.name !== "").filter((car) => car.isStopped);
        found.stopped += cars.length;
        cars.forEach((a, place) => cars.slice(0, place).forEach((b) => (found.nearest = Math.min(found.nearest, Math.hypot(a.x - b.x, a.y - b.y)))));
      }
      return found;
    }, street);
    assert.equal(crossed.red, 0);
    assert.ok(crossed.green > 300 && stopped > 300);
    assert.ok(nearest > 2, `two stand ${nearest} m apart`);
  }
});
