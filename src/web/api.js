// The service's public API. Paths are relative, so that the page also works under a proxy's prefix.

import { credentials, renew } from "./token.js";

/**
 * @typedef {{id: string, name?: string, offset_s?: number, fixed?: boolean}} Signal
 * @typedef {{id: string, name?: string, signal: string}} Link
 * @typedef {{name?: string, cycle_s: number, step_s?: number, profiles?: boolean, signals: Signal[], links: Link[], search?: object}} Network
 * @typedef {{code: string, message: string, subjects?: string[], about?: {name: string}[], remark?: string}} Warning
 * @typedef {{id: string, offset_s: number}} Offset
 * @typedef {{id: string, name: string, links: string[], reverse_links: string[], band_s: number, reverse_band_s: number}} Route
 * @typedef {{id: string, arriving_flow_vph: number, degree_of_saturation: number, delay_s: number, level_of_service: string,
 *   stops_per_h: number, arrivals_on_green: number, longest_queue_veh: number, performance_index: number}} LinkResult
 * @typedef {{performance_index: number, delay_veh_h_per_h: number, stops_per_h: number, arrivals_on_green: number,
 *   spillback_charge: number, signals: Offset[], routes: Route[], links: LinkResult[], warnings: Warning[],
 *   fuel_l_per_h?: number, co2_kg_per_h?: number, search?: {stop_reason: string, evaluations: number}}} Answer
 * @typedef {{fraction_done: number, performance_index: number, signals: Offset[]}} Progress
 * @typedef {{pointer: string, detail: string, file?: string}} Fault
 */

/** What the service, or the page on its behalf, will not accept. */
export class Refusal extends Error {
  /** @param {string | Fault[]} faults */
  constructor(faults) {
    const list = typeof faults === "string" ? [{ pointer: "", detail: faults }] : faults;
    super(list[0]?.detail);
    /** @type {Fault[]} */
    this.faults = list;
  }
}

/** For `catch`: throws again, with `file` named in each fault that names none. @type {(file: File) => (error: unknown) => never} */
export const blame = (file) => (error) => {
  throw error instanceof Refusal ? new Refusal(error.faults.map((fault) => ({ file: file.name, ...fault }))) : error;
};

/**
 * @param {string} path
 * @param {Blob | FormData | object} body
 * @param {{accept?: string, query?: Record<string, string>, signal?: AbortSignal}} [options]
 * @returns {Promise<Response>}
 */
export async function post(path, body, { accept = "application/json", query = {}, signal } = {}) {
  const sent = credentials();
  const response = await fetch(`v1/${path}?${new URLSearchParams(query)}`, {
    method: "POST",
    headers: { accept, ...sent },
    body: body instanceof Blob || body instanceof FormData ? body : JSON.stringify(body),
    signal,
  }).catch((error) => {
    throw signal?.aborted ? error : new Refusal("The service does not answer. Check that it is running; your work is still here.");
  });
  if (response.ok) return response;
  if (response.status === 401 && (await renew(sent))) return post(path, body, { accept, query, signal });
  if (response.status === 401) throw new Refusal("This service needs its token. Reload the page to enter it.");
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(problem.errors ?? `The service answered ${response.status} ${response.statusText}. Try again.`);
}

/** The answer as JSON. @type {(...request: Parameters<typeof post>) => Promise<any>} */
export const ask = async (...request) => (await post(...request)).json();

/** @type {(network: Network | Blob) => Promise<Answer>} */
export const evaluate = (network) => ask("network/evaluate", network);

/**
 * @param {string} path
 * @param {object} request
 * @param {Record<string, string>} [query]
 * @returns {Promise<string>}
 */
export async function picture(path, request, query) {
  return (await post(path, request, { accept: "image/svg+xml", query })).text();
}

/**
 * Runs a search, and reads its events up to its result.
 * @template Step
 * @param {string} path
 * @param {object} request
 * @param {{query?: Record<string, string>, signal?: AbortSignal}} options
 * @param {(progress: Step) => void} onProgress
 * @returns {Promise<any>}
 */
export async function follow(path, request, options, onProgress) {
  const response = await post(path, request, { accept: "text/event-stream", ...options });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let piece = await reader?.read(); piece?.value !== undefined; piece = await reader?.read()) {
    const events = (unread + piece.value).split("\n\n");
    unread = events.pop() ?? "";
    for (const event of events) {
      const [, name, data = ""] = /^event: (\w+)\ndata: (.*)$/s.exec(event) ?? [];
      if (name === "progress") onProgress(JSON.parse(data));
      if (name === "error") throw new Refusal(JSON.parse(data).errors);
      if (name === "result") return JSON.parse(data);
    }
  }
  throw new Refusal("The connection closed before the search ended. Try again.");
}

/** @param {[string, Blob | string][]} parts */
export function form(parts) {
  const data = new FormData();
  parts.forEach(([name, value]) => data.append(name, value));
  return data;
}
