// What the browser keeps between visits. IndexedDB, since a city is too large for localStorage.

const SHELF = "work";
/** @type {Promise<IDBDatabase> | undefined} */
let database;

function opened() {
  database ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("platoon", 1);
    request.onupgradeneeded = () => request.result.createObjectStore(SHELF);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
  return database;
}

/**
 * @param {string} key
 * @param {unknown} value
 * @returns {Promise<void>} Settles once it is written.
 */
export async function keep(key, value) {
  const transaction = (await opened()).transaction(SHELF, "readwrite");
  transaction.objectStore(SHELF).put(value, key);
  transaction.commit();
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve();
    transaction.onabort = () => reject(transaction.error);
  });
}

/**
 * @param {string} key
 * @returns {Promise<unknown>} Nothing, if the browser forbids storage. `keep` then fails, and its caller says so.
 */
export async function recall(key) {
  const request = (await opened().catch(() => undefined))?.transaction(SHELF).objectStore(SHELF).get(key);
  return request && new Promise((resolve) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => resolve(undefined);
  });
}
