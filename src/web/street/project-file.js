// A project as one JSON file, with the files that it came from.

import { Refusal } from "../api.js";

/** @import { Period, Project } from "./project.js" */

export const FORMAT = "platoon-project";
const VERSION = 1;

/**
 * @param {File} file
 * @returns {Promise<{file: string, base64: string}>}
 */
function packed(file) {
  const reader = new FileReader();
  reader.readAsDataURL(file);
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve({ file: file.name, base64: String(reader.result).split(",")[1] ?? "" });
    reader.onerror = () => reject(reader.error);
  });
}

/** @param {Project} project */
export async function writeProject(project) {
  const files = project.periods.flatMap(({ source, counts }) => [...(source?.parts.map(([, file]) => file) ?? []), ...(counts?.files ?? [])]);
  const texts = new Map(await Promise.all(files.map(async (file) => /** @type {const} */ ([file, await packed(file)]))));
  return new Blob([JSON.stringify({ format: FORMAT, version: VERSION, ...project }, (_, value) => texts.get(value) ?? value), "\n"]);
}

/** @param {Period} period */
function isWhole({ name, street, plans, plan, notes, measured, source, counts }) {
  const lists = [street.junctions, street.roads, notes, ...plans.flatMap(({ timings }) => timings.map(({ phases }) => phases)), ...(counts ? [counts.junctions, counts.imbalances, counts.files, counts.assumed, counts.notes] : [])];
  return typeof name === "string" && lists.every(Array.isArray) && (plan === -1 || plan in plans) && measured instanceof Object
    && (source?.parts ?? []).every(([, file]) => file instanceof File);
}

/**
 * @param {File} file
 * @returns {Promise<Project>}
 */
export async function readProject(file) {
  const refusal = (/** @type {string} */ detail) => new Refusal([{ pointer: "", file: file.name, detail }]);
  const text = await file.text();
  try {
    const { version, name, units, periods, period } = JSON.parse(text, (_, value) =>
      (typeof value?.base64 === "string" ? new File([Uint8Array.from(atob(value.base64), (letter) => letter.charCodeAt(0))], value.file) : value));
    if (version > VERSION) throw refusal(`A newer Platoon saved this project, as version ${version}. This one opens up to version ${VERSION}. Update Platoon to open it.`);
    if (version === VERSION && typeof name === "string" && period in periods && periods.every(isWhole)) return { name, units: units === "us" ? "us" : "metric", periods, period };
  } catch (error) {
    if (error instanceof Refusal) throw error;
  }
  throw refusal("This project is damaged or cut short. Open another copy, or save it again where it came from.");
}
