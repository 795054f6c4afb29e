// The address holds the whole view, as in #SECTION?variant=LABEL&hide=METHOD&open=TABLE&point=NAME.
// A control only changes the address, and page.js then shows what the address says.

function readAddress() {
  const [, section, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const choices = new URLSearchParams(query);
  return {
    section: new URLSearchParams(`name=${section}`).get("name") || "verdicts",
    variant: choices.get("variant"),
    hide: choices.getAll("hide"),
    open: choices.getAll("open"),
    point: choices.get("point"),
  };
}

function addressWith(changes) {
  const { section, ...choices } = { ...readAddress(), ...changes };
  const pairs = Object.entries(choices).flatMap(([key, values]) => [values ?? []].flat().map((value) => [key, value]));
  return `#${encodeURIComponent(section)}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`;
}

// A choice within a section replaces its entry in the history, so that Back leaves the section.
function choose(changes) {
  history.replaceState(history.state, "", addressWith(changes));
  show();
}

// A point gets an entry of its own, so that Back closes its dialog.
function choosePoint(point) {
  history.pushState("seen", "", addressWith({ point }));
  show();
}

const toggled = (items, item, isWanted) => [...items.filter((other) => other !== item), ...(isWanted ? [item] : [])];

// The browser restores the scroll position of an entry that was seen before. A new one starts at the top, or at its point.
function arrive() {
  if (history.state) return show();
  const address = readAddress();
  history.replaceState("seen", "", address.point ? addressWith({ point: null }) : location.href);
  show();
  document.querySelector("main").focus({ preventScroll: true });
  scrollTo(0, 0);
  if (address.point) {
    scrollToPoint(address.point);
    choosePoint(address.point);
  }
}
