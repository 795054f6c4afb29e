// Adapts the worker that the theme starts for its search. hooks.py puts that worker's code in SEARCH_SOURCE.
window.Worker = class extends Worker {
  // Browsers start no worker from a file on disk, so it is started from memory.
  constructor() {
    super(URL.createObjectURL(new Blob([SEARCH_SOURCE])));
  }

  // The search reads a leading hyphen as "without this word", but here it begins an option such as --groups.
  postMessage({ type, data }) {
    super.postMessage({ type, data: typeof data === "string" ? data.replace(/(^|\s)-+/g, "$1") : data });
  }
};
