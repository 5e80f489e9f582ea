// What leaves the workbench. Every timing goes through the service, and so through its safety checker.

import { form, post } from "../api.js";
import { save } from "../dom.js";
import { roadId } from "./document.js";
import { placeOn } from "./explain.js";
import { writeProject } from "./project-file.js";
import { shownStreet } from "./project.js";

/** @import { Period, Project } from "./project.js" */

const json = (/** @type {unknown} */ value, name = "plan.json") => new File([JSON.stringify(value)], name);

/** @type {(project: Project, period: Period) => string} */
const titleOf = (project, period) => (project.periods.length > 1 ? `${project.name}, ${period.name}` : project.name);

/**
 * The search's own answer while it holds, since it has the simulated gain.
 * @param {Period} period
 */
function planOf(period) {
  const plan = period.plans[period.plan];
  return json(plan?.found && !plan.isStale ? plan.found : { ...shownStreet(period), routes: undefined });
}

/** What the service cannot tell from the street alone. @param {Period} period */
export function notesOf({ street, notes, counts, measured }) {
  const sources = street.roads.filter((road) => Object.hasOwn(measured, roadId(road)))
    .map((road) => `${placeOn(street, road)}: travel times were measured (${measured[roadId(road)]}).`);
  const peak = counts ? [`Volumes were counted in ${counts.files.map(({ name }) => name).join(", ")}. The peak hour is ${counts.peak_hour.start} to ${counts.peak_hour.end}.`] : [];
  return [...notes, ...peak, ...(counts?.assumed ?? []), ...(counts?.notes ?? []), ...sources];
}

/** @param {Project} project */
export async function saveProject(project) {
  save(await writeProject(project), `${project.name}.platoon.json`);
}

/**
 * @param {Project} project
 * @param {Period} period
 * @param {"html" | "xlsx"} format
 */
export async function saveReport(project, period, format) {
  const body = form([["file", json(period.street, "street.json")], ["notes", JSON.stringify(notesOf(period))]]);
  if (period.plan >= 0) body.append("plan", planOf(period));
  const title = titleOf(project, period);
  const response = await post("street/report", body, { accept: "*/*", query: { format, title, units: project.units } });
  save(await response.blob(), `${title}-report.${format}`);
}

/** @type {(project: Project, period: Period) => Promise<void>} */
export async function saveRetimed(project, period) {
  if (!period.source) return saveDocument(project, period);
  const { kind, parts } = period.source;
  const response = await post(`export/${kind}`, form([...parts, ["plan", planOf(period)]]));
  save(await response.blob(), `${titleOf(project, period)}-${kind === "utdf" ? "retimed.csv" : "plan.add.xml"}`);
}

/**
 * The street with the chosen plan, if that passes the safety checker. This route gives back the kind of file that it was sent.
 * @param {Period} period
 */
export const checkedDocument = async (period) => (await post("export/utdf", form([["file", json(period.street, "street.json")], ["plan", planOf(period)]]))).arrayBuffer();

/** @type {(project: Project, period: Period) => Promise<void>} */
export async function saveDocument(project, period) {
  save(new Blob([await checkedDocument(period)]), `${titleOf(project, period)}-street.json`);
}
