// Opens the files that users have, and gives them back retimed in the same format.

import { Refusal, ask, blame, evaluate, form, post } from "./api.js";
import { save } from "./dom.js";
import { Plan } from "./plan.js";

/**
 * @import { Network, Warning } from "./api.js"
 * @import { Project } from "./plan.js"
 */

const HEAD_BYTES = 1 << 16;

/**
 * The start of a file, unpacked, without the bytes that an encoding adds to plain letters.
 * @param {File} file
 */
export async function head(file) {
  const [first, second] = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  let bytes = new Uint8Array(await file.slice(0, HEAD_BYTES).arrayBuffer());
  if (first === 0x1f && second === 0x8b) {
    const reader = file.stream().pipeThrough(new DecompressionStream("gzip")).getReader();
    // If it is damaged, the service says how.
    bytes = (await reader.read().catch(() => undefined))?.value ?? new TextEncoder().encode("<");
    await reader.cancel().catch(() => undefined);
  }
  return new TextDecoder().decode(bytes.filter((byte) => byte >= 0x20 && byte < 0x7f)).trim();
}

/**
 * The files of a SUMO scenario, each with its part of the form. Any others are left out.
 * @param {File[]} files
 * @returns {Promise<[string, File][]>}
 */
export async function sumoParts(files) {
  /** @type {[string, File][]} */
  const parts = [];
  for (const file of files) {
    const text = await head(file);
    const root = /<(\w+)/.exec(text.replace(/<!--.*?-->/g, ""))?.[1] ?? "";
    if (file.name.endsWith(".sumocfg")) parts.push(["config", file]);
    else if (!text.startsWith("<") || /configuration|viewsettings/i.test(root)) continue;
    else if (root === "net" || /\.net\.xml/.test(file.name)) parts.push(["net", file]);
    else parts.push([/<(vehicle|trip|flow)\s/.test(text) || /\.(rou|trips)\.xml/.test(file.name) ? "routes" : "additional", file]);
  }
  if (["net", "routes"].every((needed) => parts.some(([part]) => part === needed))) return parts;
  throw new Refusal("A SUMO scenario needs its network and its route files. Choose or drop them together, with any additional files.");
}

/**
 * @param {string} name
 * @param {Network} network
 * @returns {Promise<Project>}
 */
export async function fromNetwork(name, network) {
  return { kind: "json", name, parts: [], plans: [new Plan(network, await evaluate(network))], warnings: [] };
}

/**
 * @param {File[]} files
 * @param {number} spread The deviation of travel time, as a share of its mean.
 * @returns {Promise<Project>}
 */
export async function open(files, spread) {
  const heads = await Promise.all(files.map(head));
  const query = { travel_time_spread: String(spread) };
  if (heads.some((text) => text.startsWith("<"))) {
    const parts = (await sumoParts(files)).filter(([part]) => part !== "config");
    return imported("sumo", parts.find(([part]) => part === "net")?.[1].name ?? "", parts, ask("import/sumo", form(parts), { query }));
  }
  const [file] = files;
  if (!file || files.length > 1) throw new Refusal("Open one network document or UTDF file at a time.");
  if (!heads[0]?.startsWith("{")) return imported("utdf", file.name, [["file", file]], ask("import/utdf", file.slice(), { query })).catch(blame(file));
  // The service reads it first, since it says better what is wrong.
  const before = await evaluate(file.slice()).catch(blame(file));
  return { kind: "json", name: file.name, parts: [], plans: [new Plan(JSON.parse(await file.text()), before)], warnings: [] };
}

/**
 * @param {"utdf" | "sumo"} kind
 * @param {string} name
 * @param {[string, File][]} files
 * @param {Promise<{networks: Network[], warnings: Warning[]}>} answer
 * @returns {Promise<Project>}
 */
async function imported(kind, name, files, answer) {
  const { networks, warnings } = await answer;
  if (networks.length === 0) throw new Refusal(warnings.toReversed().map(({ message }) => ({ pointer: "", detail: message })));
  const plans = await Promise.all(networks.map(async (network) => new Plan(network, await evaluate(network))));
  const copy = async (/** @type {[string, File]} */ [part, file]) => /** @type {[string, File]} */ ([part, await copyOf(file)]);
  return { kind, name, parts: await Promise.all(files.filter(([part]) => part !== "routes").map(copy)), plans, warnings };
}

/**
 * A file that can still be read after the original has changed on disk.
 * @param {File} file
 */
export async function copyOf(file) {
  return new File([await file.arrayBuffer()], file.name);
}

/** @param {string} name One of the simulated or invented files that the service holds. */
export async function example(name) {
  return new File([await (await fetch(`web/examples/${name}`)).blob()], name);
}

/** @param {{name: string}} project */
export function stem(project) {
  return project.name.replace(/(\.(json|csv|txt|net|xml|gz))+$/i, "");
}

/**
 * Saves every group's current offsets.
 * @param {Project} project
 */
export async function downloadRetimed(project) {
  const networks = project.plans.map((plan) => plan.current());
  if (project.kind === "json") {
    return save(new Blob([JSON.stringify(networks[0], null, 2), "\n"]), `${stem(project)}-retimed.json`);
  }
  const offsets = JSON.stringify(networks.map(({ signals }) => ({ signals })));
  const response = await post(`export/${project.kind}`, form([...project.parts, ["offsets", offsets]]));
  save(await response.blob(), `${stem(project)}-${project.kind === "utdf" ? "retimed.csv" : "offsets.add.xml"}`);
}
