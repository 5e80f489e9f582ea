// The rules that stop a drag are the service's own.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { siteOf } from "../../src/web/street/junction-site.js";
import { rulesOf, violation } from "../../src/web/street/ring-safety.js";
import { address } from "./harness.js";

/** Park and Miller (1988). */
function generator(seed) {
  let state = seed;
  const next = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return { chance: (share) => next() < share, pick: (list) => list[Math.floor(next() * list.length)] };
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
