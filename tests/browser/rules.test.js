// What the page works out for itself is what the service does.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { bandWidth, stopsAlong } from "../../src/web/street/bands.js";
import { lanesOf, roadId, turnDirection, turnId } from "../../src/web/street/document.js";
import { siteOf } from "../../src/web/street/junction-site.js";
import { heading, junctionName, roadName, signalName, turnName } from "../../src/web/street/names.js";
import { rulesOf, violation } from "../../src/web/street/ring-safety.js";
import { BINARY, address, api } from "./harness.js";

/** Park and Miller (1988). */
function generator(seed) {
  let state = seed;
  const next = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return { below: (count) => Math.floor(next() * count), chance: (share) => next() < share, pick: (list) => list[Math.floor(next() * list.length)] };
}

/** Both rings of the first barrier get 60 s, and a last phase of 10 s if they have three. */
function deal(random, phases, swaps) {
  const rings = [1, 2].map((ring) => phases.filter((phase) => phase.barrier === 1 && phase.ring === ring).map((phase) => ({ ...phase })));
  for (const ring of rings) {
    if (random.chance(swaps)) ring.unshift(...ring.splice(1, 1));
    ring[0].split_s = random.pick([8, 20, 20, 20, 30, 40]);
    ring[1].split_s = 60 - ring[0].split_s;
  }
  return [...rings.flat(), ...phases.filter((phase) => phase.barrier === 2)];
}

function randomStreet(random, example) {
  const street = structuredClone(example);
  const phase = (id, ring, barrier = 1) => ({ id, ring, barrier, split_s: barrier === 1 ? 10 : 40, recall: random.pick(["none", "none", "minimum", "maximum"]), all_red_s: random.pick([1, 1, 1, 2]), inhibit_max: random.chance(0.3) });
  const held = random.chance(0.3) ? [phase("9", 1), phase("10", 2)] : [];
  const phases = deal(random, [phase("1", 1), phase("2", 1), phase("5", 2), phase("6", 2), ...held, phase("4", 1, 2)], 0.25);
  for (const short of phases.filter(({ split_s }) => split_s === 8)) short.min_split_s = 8;
  Object.assign(street.controllers[0], { control: random.pick(["fixed_time", "actuated", "coordinated"]), phases });
  for (const [road, through] of [[0, "2"], [1, "6"]]) if (random.chance(0.7)) street.roads[road].turns[0].permitted = [through];
  // A right-turn arrow beside a phase of the other ring, which only the times keep from oncoming traffic.
  if (random.chance(0.3)) street.roads[2].turns[2].protected = ["4", random.pick(["1", "5"])];
  return street;
}

test("the page refuses just the changes that the safety checker does", async () => {
  const [example, random] = [JSON.parse(await readFile("examples/junction.json", "utf8")), generator(7)];
  const counts = { passed: 0, refused: 0 };
  for (let trial = 0; trial < 1500; trial++) {
    const street = randomStreet(random, example);
    const [before] = street.controllers;
    const after = { ...before, phases: deal(random, before.phases, 0.3) };
    const form = new FormData();
    for (const [name, value] of [["file", street], ["plan", { controllers: [after] }]]) form.append(name, new Blob([JSON.stringify(value)]), `${name}.json`);
    const answer = await fetch(`${address}/v1/export/utdf`, { method: "POST", body: form });
    const [said, reason] = [await answer.text(), violation(before, after, rulesOf(siteOf(street, "A")))];
    assert.equal(reason === undefined, answer.ok, JSON.stringify({ reason, said: answer.ok || said, before, after }));
    counts[answer.ok ? "passed" : "refused"] += 1;
  }
  assert.ok(counts.passed > 300 && counts.refused > 300, JSON.stringify(counts));
});

/** Junctions with legs at any angle, and with or without names. A controller runs one or two of them. */
function randomJunctions(random) {
  const street = { version: 1, left_hand_traffic: random.chance(0.3), junctions: [], roads: [], controllers: [] };
  const named = (share, name) => (random.chance(share) ? { name } : {});
  for (let at = 0; at < 4; at++) {
    const id = random.pick([`${at}`, `cluster_1234_${at}_5678_90123`, `joined_${at}_${"x".repeat(30)}`]);
    street.junctions.push({ id, x_m: 1000 * at, y_m: 0, ...named(0.2, `Square ${at}`) });
    const legs = Array.from({ length: 3 + random.below(3) }, (_, leg) => {
      const angle = (Math.PI * (random.below(360) + random.below(100) / 101)) / 180;
      return { id: `${at}.${leg}`, x_m: 1000 * at + 200 * Math.cos(angle), y_m: 200 * Math.sin(angle) };
    });
    street.junctions.push(...legs);
    const share = random.pick([0, 0.3, 1]);
    street.roads.push(...legs.map((leg, place) => ({
      id: random.pick([undefined, undefined, `${leg.id}-SB`, place ? undefined : `${id}-NW`]), from: leg.id, to: id, ...named(share, random.pick(["Oak St", "Elm St", "Ash St"])),
      lanes: 3, bays: random.pick([[], [0], [2], [1, 2], [0, 2]]).map((lane) => ({ lane, length_m: 30 })), turns: legs.map((to) => ({ to: to.id, flow_vph: 10 })),
    })));
    if (at && random.chance(0.3)) street.controllers.at(-1).junctions.push(id);
    else street.controllers.push({ id, junctions: [id], phases: [{ id: "2", split_s: 60 }], ...named(0.3, `Cabinet ${at}`) });
  }
  return street;
}

test("the page calls junctions, roads and turns what the service does", async () => {
  const [random, seen] = [generator(11), new Set()];
  // In a warning, a signal's name is followed by its number.
  const bare = (name) => name.replace(/ \(.*\)$/, "");
  for (let trial = 0; trial < 200; trial++) {
    const street = randomJunctions(random);
    const { warnings } = await api("street/evaluate", JSON.stringify(street));
    const names = new Map(warnings.flatMap(({ about = [] }) => about).map(({ kind, id, name }) => [`${kind} ${id}`, name]));
    for (const road of street.roads) {
      seen.add(heading(street, road));
      for (const turn of road.turns) {
        const name = `${heading(street, road)} ${turnName(turnDirection(street, road, turn))} at ${junctionName(street, road.to)}`;
        assert.equal(name, names.get(`movement ${turnId(road, turn)}`), JSON.stringify(street));
      }
    }
    for (const controller of street.controllers) assert.equal(bare(signalName(street, controller)), bare(names.get(`signal ${controller.id}`)));
  }
  assert.equal(seen.size, 8);
});

test("the page gives a turn the lanes that the service does", async () => {
  const random = generator(13);
  for (let trial = 0; trial < 50; trial++) {
    const street = randomJunctions(random);
    // With one turn on a road, its lane group has just its lanes.
    for (const road of street.roads) road.turns = [{ ...random.pick(road.turns), flow_vph: 9000, protected: ["2"] }];
    const { warnings } = await api("street/evaluate", JSON.stringify(street));
    const names = new Map(warnings.find(({ code }) => code === "over_capacity").about.map(({ id, name }) => [id, name]));
    for (const road of street.roads) {
      const name = names.get(`${roadId(road)}_${lanesOf(street, road, road.turns[0]).join("+")}`);
      assert.ok(name?.startsWith(`${roadName(street, road)} `), JSON.stringify({ road, names: [...names] }));
    }
  }
});

/** Two to five signals, whose main street may have a leading or lagging arrow in one direction. */
async function randomCorridor(random) {
  const cross_streets = Array.from({ length: 2 + random.below(4) }, (_, at) => `${at} St`);
  const street = await api("street/corridor", JSON.stringify({ name: "Main St", cross_streets, speed_kmh: 36 }));
  for (const road of street.roads) {
    road.length_m = 10 * (10 + random.below(50));
    if (random.chance(0.2)) road.travel_time = { mean_s: 15 + random.below(40) };
    for (const turn of road.turns) turn.flow_vph = turn.direction === "through" ? 300 : 0;
  }
  for (const controller of street.controllers) {
    const [main_s, arrow_s] = [55 + random.below(15), random.pick([0, 12])];
    for (const phase of controller.phases) phase.split_s = phase.barrier === 1 ? main_s - (phase.id === "2" ? arrow_s : 0) : 90 - main_s;
    if (arrow_s) controller.phases.splice(random.below(2), 0, { id: "1", split_s: arrow_s });
    Object.assign(controller, { offset_s: random.below(90), reference_point: random.pick(["first_green", "last_green", "first_yellow", "end"]) });
  }
  return street;
}

// The service's bands are of effective greens, which by default are as long as the page's programmed ones.
test("the page's bands are as wide as the service's", async (running) => {
  const [random, directory] = [generator(17), await mkdtemp(`${tmpdir()}/platoon-`)];
  running.after(() => rm(directory, { recursive: true }));
  const counts = { open: 0, closed: 0 };
  for (let trial = 0; trial < 60; trial++) {
    const street = await randomCorridor(random);
    const [route, evaluation] = [street.controllers.map(({ id }) => id), await api("street/evaluate", JSON.stringify(street))];
    await writeFile(`${directory}/street.json`, JSON.stringify(street));
    const picture = execFileSync(BINARY, ["diagram", `${directory}/street.json`, "--signals", route.join()], { stdio: "pipe" }).toString();
    for (const [arrow, ids] of [["↑", route], ["↓", route.toReversed()]]) {
      const width_s = picture.includes(`No band ${arrow}`) ? 0 : Number(new RegExp(`Band ([\\d.]+) s ${arrow}`).exec(picture)[1]);
      assert.equal(bandWidth(stopsAlong(street, evaluation, ids)), width_s, JSON.stringify({ arrow, street }));
      counts[width_s ? "open" : "closed"] += 1;
    }
  }
  assert.ok(counts.open > 30 && counts.closed > 5, JSON.stringify(counts));
});
