"use strict";
// Builds the map from the page's data, and plays the film of the find that is chosen.

const element = id => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const data = JSON.parse(element("data").textContent);
const { finds, frameSteps, traceSteps, framesPerSecond } = data;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const film = element("film");
// Inside the report, the page has no address of its own that could name a find.
const hasAddress = location.protocol !== "data:";
let chosen = null;

// Where a step lies on the trace, from 0 to 1.
const horizontal = step => (step - frameSteps[0]) / (frameSteps.at(-1) - frameSteps[0]);

function showPosition() {
  const frame = Math.min(Math.floor(film.currentTime * framesPerSecond), frameSteps.length - 1);
  element("cursor").setAttribute("transform", `translate(${horizontal(frameSteps[frame])})`);
  element("position").value = frame;
  element("step").textContent = `step ${frameSteps[frame]}`;
}

function followFilm() {
  if (!film.paused) showPosition();
  requestAnimationFrame(followFilm);
}

// With `autoplay`, the next film that is chosen plays or waits as this one does.
function setPlaying(playing) {
  film.autoplay = playing;
  element("play").textContent = playing ? "Pause" : "Play";
  if (!playing) film.pause();
  else if (film.readyState) film.play().catch(() => {}); // choosing another film interrupts it
}

// Not every browser can seek in a film that it is given as a data address.
function fileOf(address) {
  const bytes = Uint8Array.from(atob(address.split(",")[1]), letter => letter.charCodeAt(0));
  return URL.createObjectURL(new Blob([bytes], { type: "video/mp4" }));
}

function show(find) {
  chosen = find;
  for (const other of finds) {
    other.button.setAttribute("aria-pressed", other === find);
    other.button.tabIndex = other === find ? 0 : -1; // the map is one stop of the Tab key
  }
  for (const [id, text] of Object.entries(find.texts)) element(id).textContent = text;
  element("fading").hidden = !find.fades;
  element("copied").textContent = "";
  element("unknown").hidden = true;
  if (hasAddress) element("link").textContent = `${location.href.split("#")[0]}#find=${finds.indexOf(find)}`;
  const points = find.trace.map((height, k) => `${horizontal(traceSteps[k])},${1 - height}`);
  element("curve").setAttribute("points", points.join(" "));
  film.src = find.file ??= fileOf(data.films[finds.indexOf(find)]);
  showPosition();
}

function choose(find) {
  show(find);
  if (hasAddress) history.replaceState(null, "", element("link").textContent);
  element("player").scrollIntoView({ block: "nearest" });
}

function showAddressed() {
  const named = finds[location.hash.match(/^#find=(\d+)$/)?.[1]];
  show(named ?? finds.find(find => !find.fades) ?? finds[0]);
  element("unknown").hidden = Boolean(named) || !location.hash;
  element("unknown").textContent = `The link asks for ${location.hash}, but this map has finds 0 to ${
    finds.length - 1}. This is find ${finds.indexOf(chosen)}.`;
}

// The nearest find in an arrow's direction. Up and down stay in a column while they can, and left
// and right go to the next column that has a find, so that every find can be reached.
function neighbour([right, up]) {
  const offset = find => [find.column - chosen.column, find.row - chosen.row];
  const ahead = find => offset(find)[0] * right + offset(find)[1] * up;
  const distance = find => data.cells * Math.abs(offset(find)[0]) + Math.abs(offset(find)[1]);
  return finds.filter(find => ahead(find) > 0).sort((a, b) => distance(a) - distance(b))[0];
}

// From dark blue at the lowest score to yellow at the highest.
const ranked = [...finds].sort((a, b) => a.score - b.score);
const [lowest, highest] = [ranked[0], ranked.at(-1)];
const shareOf = find => (find.score - lowest.score) / (highest.score - lowest.score) || 0;
const colourOf = share => `color-mix(in oklab, #ffe945 ${100 * share}%, #00204d)`;

function addToMap(find) {
  const { name, score } = find.texts;
  const button = (find.button = make("button", { type: "button", onclick: () => choose(find) }));
  const label = make("span", { textContent: score });
  label.style.background = colourOf(shareOf(find));
  label.style.color = shareOf(find) > 0.46 ? "#000" : "#fff";
  button.style.gridArea = `${data.cells - find.row} / ${find.column + 1}`;
  button.ariaLabel = `${name}: score ${score}${find.fades ? ", fades" : ""}`;
  button.append(make("img", { src: find.still, alt: "" }), label);
  if (find.fades) button.append(make("span", { className: "tag", textContent: "fades" }));
  element("map").append(button);
}

// Where the clipboard is closed to the page, the command is left selected.
async function copy(command) {
  getSelection().selectAllChildren(command);
  try {
    await navigator.clipboard.writeText(command.textContent);
    element("copied").textContent = "Copied.";
  } catch {
    const copied = document.execCommand("copy");
    element("copied").textContent = copied ? "Copied." : "Selected: press Ctrl+C to copy it.";
  }
}

const labels = [...finds.map(find => find.texts.score), ...data.edges[0]];
element("chart").style.setProperty("--cells", data.cells);
element("chart").style.setProperty("--digits", Math.max(...labels.map(label => label.length)));
element("chart").style.setProperty("--look-digits", Math.max(...data.edges[1].map(edge => edge.length)));
element("sharing").hidden = !hasAddress;
finds.forEach(addToMap);
["across-edges", "look-edges"].forEach((id, axis) => {
  element(id).append(...data.edges[axis].map(textContent => make("span", { textContent })));
});
element("lowest").textContent = lowest.texts.score;
element("highest").textContent = highest.texts.score;
element("ramp").style.background = `linear-gradient(to right in oklab, ${[0, 1].map(colourOf)})`;
element("position").max = frameSteps.length - 1;

element("map").onkeydown = event => {
  if (!(event.key in ARROWS) || event.altKey || event.metaKey) return;
  event.preventDefault();
  const next = neighbour(ARROWS[event.key]);
  if (next) {
    next.button.focus();
    choose(next);
  }
};
element("play").onclick = () => setPlaying(!film.autoplay);
element("position").oninput = event => {
  setPlaying(false);
  film.currentTime = (Number(event.target.value) + 0.5) / framesPerSecond;
  showPosition();
};
for (const button of document.querySelectorAll("[data-copies]")) {
  button.onclick = () => copy(element(button.dataset.copies));
}
window.onhashchange = showAddressed;
setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
showAddressed();
followFilm();
