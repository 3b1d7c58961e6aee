// Peers write much of what this page shows. It all goes in as text nodes, and
// the content policy would refuse it as markup.

import { describeShape, drawShapes } from "./shapes.js";

const POLL_MS = 1000;
const TIMEOUT_MS = 15000;
const FIRST_WARNINGS = 12;
const FIRST_PLACES = 6;
const FIRST_SHAPES = 6;
const FIRST_CELLS = 8;
const LATEST_EVENTS = 6;
const LATEST_CLEARED = 2;

const $ = (selector) => document.querySelector(selector);

// visible shows control characters and direction overrides as escapes.
function visible(text) {
  return String(text)
    .replace(/\r\n?/g, "\n")
    .replace(/[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu, (c) => {
      const hex = c.charCodeAt(0).toString(16);
      return c < "\x80" ? `\\x${hex.padStart(2, "0")}` : `\\u${hex.padStart(4, "0")}`;
    });
}

// el makes an element from "tag.class.class" and its children, less any that are false.
function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag || "div");
  node.classList.add(...classes.filter(Boolean));
  node.append(...children.flat().filter(Boolean).map((c) => (c instanceof Node ? c : visible(c))));
  return node;
}

function styled(node, property, value) {
  node.style.setProperty(property, value);
  return node;
}

// show changes only what differs, so that a selection or a scrolled text stays.
function show(parent, ...children) {
  const wanted = children.flat().filter(Boolean);
  wanted.forEach((next, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(next);
    else if (old.isEqualNode(next)) return;
    else if (old.cloneNode().isEqualNode(next.cloneNode())) show(old, [...next.childNodes]);
    else old.replaceWith(next);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const words = (name) => name.replaceAll("_", " ");
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const plural = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
const clock = (time) => new Date(time).toLocaleTimeString([], { hourCycle: "h23" });
const reference = (m) => `${m.id ?? 0}/0x${(m.serial ?? 0).toString(16).padStart(4, "0")}`;
const channelName = (name) => (name.startsWith("sib") ? name.toUpperCase() : name);
const pill = (tone, text) => el(`span.pill.${tone}`, text);
const upOrDown = (thing) => (thing.up ? pill("good", "up") : pill("bad", "down"));
const heading = (state, ...parts) => el(".heading", el(".line", parts), state);
const bar = (share) => el("span.bar", styled(el("i"), "--share", Math.min(1, share)));

function span(seconds) {
  if (seconds < 10) return `${+seconds.toFixed(2)} s`;
  if (seconds < 120) return `${+seconds.toFixed(1)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

// age goes by the agent's clock, which may differ from the browser's.
const age = (time, status) => span(Math.max(0, Math.round((new Date(status.time) - new Date(time)) / 1000)));

// A message keeps one colour, on its card and in every timeline. Its gravity gives
// the hue, and shades tell those of one gravity apart.
const GRAVITIES = ["extreme", "severe", "advisory", "test", "ordinary"];
const SHADES = [0, -12, 12];
const colours = new Map();
function learnColours(broadcasts) {
  if (colours.size > 8192) colours.clear();
  for (const b of broadcasts) {
    if (!colours.has(reference(b))) colours.set(reference(b), { gravity: b.gravity, shade: SHADES[colours.size % SHADES.length] });
  }
}

function coloured(node, message) {
  const { gravity, shade } = colours.get(reference(message)) ?? { gravity: "ordinary", shade: 0 };
  node.dataset.gravity = gravity;
  return styled(node, "--shade", `${shade}%`);
}

// warningsOf gathers the cells and channels that send the same thing, with the
// running and the gravest first.
function warningsOf(status) {
  const groups = new Map();
  const texts = new Map(status.broadcasts.filter((b) => b.text && !b.finished).map((b) => [reference(b), b.text]));
  for (const b of status.broadcasts) {
    // A primary notification joins the text that follows it.
    const key = [reference(b), b.finished, b.warning_type ? texts.get(reference(b)) : b.text].join();
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(b);
  }
  const rank = ([b]) => (b.finished ? GRAVITIES.length : 0) + GRAVITIES.indexOf(b.gravity);
  return [...groups.values()].sort((a, b) => rank(a) - rank(b) || a[0].id - b[0].id || a[0].serial - b[0].serial);
}

function progress(b) {
  if (b.stalled) return el("span.bad", "cell down");
  if (b.remaining_seconds) return `${span(Math.ceil(b.remaining_seconds))} left`;
  if (b.requested) return [bar(b.completed / b.requested), `${b.completed} of ${b.requested}`];
  return `${b.completed} sent${b.finished || b.warning_type ? "" : ", until killed"}`;
}

function period(b) {
  if (!b.period_seconds) return el("span.quiet", b.warning_type && "primary notification");
  const asked = span(b.period_seconds);
  if (!b.achieved_period_seconds) return el("span.quiet", `asked every ${asked}`);
  const late = b.achieved_period_seconds > 1.1 * b.period_seconds;
  return el(late ? "span.caution" : "span", `every ${span(b.achieved_period_seconds)}`, el("span.quiet", `, asked ${asked}`));
}

function place(b) {
  const name = el("span", el("span.tag", b.technology), " ", el("span.code", b.cell), " ", el("span.quiet", channelName(b.channel)));
  return el(".place", name, el("span", progress(b)), period(b));
}

function area(places) {
  const { shapes, shapes_fault } = places.find((p) => p.shapes || p.shapes_fault) ?? {};
  if (!shapes) return shapes_fault && el("p.caution", `Its coordinates cannot be read, so phones show it anywhere: ${shapes_fault}.`);
  const more = shapes.length - FIRST_SHAPES;
  return el(".area", drawShapes(shapes),
    el(".quiet", el("b", "Phones show it only here"), shapes.slice(0, FIRST_SHAPES).map((s) => el("", describeShape(s))), more > 0 && `and ${more} more`));
}

function warning(places) {
  const b = places.find((p) => p.text) ?? places[0];
  const hazard = places.find((p) => p.warning_type)?.warning_type;
  const isHex = b.coding === "8-bit data" || b.coding === "compressed";
  const text = b.text && Object.assign(el(isHex ? "p.text.code" : "p.text", b.text), { dir: "auto", lang: b.language ?? "" });
  const shown = first(FIRST_PLACES, places);
  const card = el(
    `article.card.broadcast.${b.finished ? "finished" : ""}`,
    el(".line",
      el("h3", b.title),
      el("span.code.quiet", reference(b)),
      b.gravity !== "ordinary" && pill("gravity", b.gravity),
      hazard && hazard !== b.gravity && pill("gravity", hazard),
      b.category && b.category !== "normal" && pill(b.category === "high" ? "caution" : "cleared", b.category),
      b.finished && pill("cleared", "finished"),
      el("span.quiet.end", joined(b.language, b.coding, isHex && "shown as hex"))),
    text,
    area(places),
    el(".places", shown.map(place), shown.length < places.length && el(".quiet", `and ${places.length - shown.length} more`)));
  return coloured(card, b);
}

function slot(s) {
  const node = el(`i.slot.${s.use}`);
  if (s.use === "idle") return node;
  node.title = s.use === "message" ? joined(reference(s), s.part && `part ${s.part}`) : s.use;
  return s.use === "message" ? coloured(node, s) : node;
}

function channel(c, width) {
  const unused = Array(width - c.timeline.length).fill({ use: "idle" });
  const timeline = el(".timeline", [...unused, ...c.timeline].map(slot));
  timeline.role = "img";
  timeline.ariaLabel = `${c.timeline.filter((s) => s.use === "message").length} of the last ${c.timeline.length} slots carried a message`;
  const note = joined(
    c.drx_period && `DRX period of ${c.drx_period} slots`,
    c.background_load > 0 && `${Math.round(100 * c.background_load)} % more in the background`);
  return el(".channel",
    el("span", channelName(c.name)),
    timeline,
    el(`span.load.${c.load > 1.001 ? "bad" : "quiet"}`, bar(c.load), `${Math.round(100 * c.load)} % load`),
    note && el(".note.quiet", note));
}

function cell(c) {
  const width = Math.max(32, ...c.channels.map((ch) => ch.timeline.length));
  const seconds = width * Math.max(0, ...c.channels.map((ch) => ch.slot_seconds));
  // An LTE cell's channels share their slots.
  const missed = c.channels.slice(0, c.technology === "lte" ? 1 : Infinity).reduce((n, ch) => n + ch.missed_slots, 0);
  return el(".card",
    heading(upOrDown(c), el("span.tag", c.technology), el("b.code", c.name),
      el("span.quiet", joined(seconds > 0 && `last ${span(seconds)}`, missed && `${plural(missed, "slot")} missed in all`))),
    c.reason && el("p.bad", c.reason),
    c.channels.filter((ch) => ch.slot_seconds).map((ch) => channel(ch, width)));
}

function link(l, status) {
  return el("",
    heading(upOrDown(l), el("span.tag", l.technology === "lte" ? "MME" : "CBC"), el("b.code", l.name)),
    el(".quiet", joined(l.up ? l.peer : l.reason, l.since > "1" && `for ${age(l.since, status)}`, l.malformed && `${l.malformed} malformed`)));
}

function alarm(a, status) {
  return el(a.cleared ? ".cleared" : "",
    heading(pill(a.severity, a.severity), el("b", capital(words(a.kind))), el("span.code", a.object)),
    el(".quiet", a.cleared ? `${age(a.cleared, status)} ago` : joined(a.text, `for ${age(a.raised, status)}`)));
}

function event(e) {
  const what = capital(words(e.procedure ?? e.kind));
  const refused = e.result === "failed" || e.result === "partial";
  return el("",
    el("span.quiet", clock(e.time)),
    el("",
      el("b", what), " ", e.alarm && words(e.alarm), e.message && el("span.code", e.message), " ",
      e.result && el(refused ? "span.bad" : "span.quiet", e.result),
      el(".quiet", joined(e.peer, e.cell, e.channel, e.object, e.count && plural(e.count, "broadcast"), e.detail))));
}

function tile(label, value, tone) {
  return el(".card", el("span.quiet", label), el(`b.${tone}`, value));
}

function share(label, things) {
  const up = things.filter((t) => t.up).length;
  return tile(label, `${up} of ${things.length}`, up === things.length ? "" : up ? "caution" : "bad");
}

const or = (nodes, otherwise) => (nodes.length ? nodes : otherwise);

let showAll = false;
let latest;

const first = (n, things) => (showAll ? things : things.slice(0, n));

function render({ status, alarms }) {
  const down = new Set(status.cells.filter((c) => !c.up).map((c) => `${c.technology} ${c.name}`));
  for (const b of status.broadcasts) b.stalled = !b.finished && down.has(`${b.technology} ${b.cell}`);
  learnColours(status.broadcasts);
  const warnings = warningsOf(status);
  const running = new Set(status.broadcasts.filter((b) => !b.finished && !b.stalled).map(reference)).size;
  const standing = alarms.standing;
  const radios = status.radios.map((r) => `${r.technology.toUpperCase()} on ${r.driver}`);
  const labels = Object.entries(status.site.labels ?? {}).map(([name, value]) => `${name}: ${value}`).sort();
  const virtual = status.radios.filter((r) => r.driver === "virtual").map((r) => r.technology.toUpperCase());

  document.title = joined(status.site.name, running ? `Tocsin: ${running} on air` : "Tocsin");
  show($("#site"), el("b", status.site.name));
  show($("#about"), el("span", joined(...labels, status.version, `up ${age(status.started, status)}`, ...radios)));
  show($("#state"), status.ready ? pill("good", "Ready") : pill("bad", "Not ready"));
  show($("#banner"),
    !status.ready && el("p.banner.bad", `Not ready: ${status.reason}`),
    status.relay?.separate === false && el("p.banner.caution", "No relay has the links, so stopping the agent ends the cell's calls."),
    status.relay?.older === true && el("p.banner.caution", `The relay is ${status.relay.version}, and older than the agent. Restart it at a quiet time.`),
    virtual.length > 0 && el("p.banner.caution", `The radio is virtual, so nothing is transmitted on ${virtual.join(" or ")}.`));
  show($("#summary"),
    tile("Messages on air", `${running}`, ""),
    share("Cells up", status.cells),
    share("Links up", status.links),
    tile("Standing alarms", `${standing.length}`, standing.length ? "bad" : ""));
  show($("#warnings"), or(first(FIRST_WARNINGS, warnings).map(warning), el(".card.quiet", "Nothing is being broadcast.")));
  $("#more").hidden = warnings.length <= FIRST_WARNINGS && warnings.every((places) => places.length <= FIRST_PLACES);
  $("#more").textContent = showAll ? "Show less" : `Show all ${plural(warnings.length, "message")}, in every cell`;
  show($("#cells"), first(FIRST_CELLS, status.cells.toSorted((a, b) => a.up - b.up)).map(cell));
  $("#more-cells").hidden = status.cells.length <= FIRST_CELLS;
  $("#more-cells").textContent = showAll ? "Show less" : `Show all ${status.cells.length} cells`;
  $("footer").hidden = Boolean(sessionStorage.getItem("token")); // a link cannot carry it
  show($("#alarms"),
    or(standing.map((a) => alarm(a, status)), el(".good", "No alarm stands.")),
    alarms.cleared.slice(-LATEST_CLEARED).reverse().map((a) => alarm(a, status)));
  show($("#links"), status.links.map((l) => link(l, status)));
  show($("#events"), events.map(event).reverse());
}

class Unauthorized extends Error {}

async function get(path) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/v1/${path}`, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

let events = [];
let cursor = 0;

async function followEvents() {
  for (let page = { more: true }; page.more; ) {
    page = await get(`events?after=${cursor}`);
    events = [...events, ...page.events].slice(-LATEST_EVENTS);
    cursor = page.next;
  }
}

function askForToken() {
  $("#refused").hidden = !sessionStorage.getItem("token");
  sessionStorage.removeItem("token");
  $("main").hidden = $("footer").hidden = true;
  $("#login").hidden = false;
  show($("#state"));
  show($("#banner"));
  $("#token").focus();
}

// An old picture must not pass for a live one.
function showLoss(error) {
  $("main").classList.add("stale");
  show($("#state"), pill("bad", "No answer"));
  const since = latest ? ` This is how things stood at ${clock(latest.status.time)}.` : "";
  show($("#banner"), el("p.banner.bad", `The agent does not answer (${error.message.trim()}).${since}`));
}

async function poll() {
  try {
    if (!document.hidden || !latest) {
      const status = await get("status");
      const alarms = await get("alarms");
      await followEvents();
      render((latest = { status, alarms }));
      $("main").hidden = false;
      $("main").classList.remove("stale");
    }
  } catch (error) {
    if (error instanceof Unauthorized) return askForToken();
    showLoss(error);
  }
  setTimeout(poll, POLL_MS);
}

$("#login").addEventListener("submit", (submission) => {
  submission.preventDefault();
  sessionStorage.setItem("token", $("#token").value.trim());
  $("#login").reset();
  $("#login").hidden = true;
  poll();
});

for (const button of document.querySelectorAll(".more")) {
  button.addEventListener("click", () => {
    showAll = !showAll;
    render(latest);
  });
}

poll();
