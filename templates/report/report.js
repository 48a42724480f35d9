// Draws one card for each cause. The filters live in the address, so they can be linked and reloaded.
const PLACES_AT_FIRST = 5;
const PLACES_AT_ONCE = 1000;
const FILTERS = ["lien", "severity", "rule", "volume", "file", "text"];

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const placeOf = ({ path, line, column }) => [path, line, column].filter(Boolean).join(":");

const { causes, rules, headings, values, ...data } = JSON.parse(byId("data").textContent);
const texts = (numbers) => numbers.map((index) => values[index]);
const includers = new Map(data.includers.map(texts).map(([path, ...labels]) => [path, labels]));
for (const cause of causes) {
  cause.findings = cause.findings.map((row) => {
    const [root, path, message, hint, lines, map, others] = texts(row.slice(0, 7));
    const [line, column, length, skipped] = row.slice(7);
    const source = lines.map(([own, text]) => [own, values[text]]);
    const files = texts(others);
    return { root, path, message, hint, source, map, files, line, column, length, skipped };
  });
}
let view = {};
let isPrinting = false;

function addressOf(filters) {
  return `#${new URLSearchParams(Object.entries(filters).filter(([, value]) => value))}`;
}

function link(className, text, title, filters) {
  return Object.assign(element("a", className, text), { title, href: addressOf(filters) });
}

const fileLink = (path, text = path) => link("place", text, "Show this file only", { file: path });

// A list that starts short. Its button adds more, and hands the focus to the first one added.
function growingList(items, draw, noun) {
  const list = element("ul", "places");
  const more = element("button", "action more");
  function grow(count) {
    const start = list.children.length;
    for (const item of items.slice(start, start + count)) list.append(element("li", "", draw(item)));
    const left = items.length - list.children.length;
    more.hidden = !left;
    more.textContent = `Show ${counted(Math.min(left, PLACES_AT_ONCE), `more ${noun}`)}`;
    if (left > PLACES_AT_ONCE) more.textContent += ` of ${number(left)}`;
    return list.children[start];
  }
  more.onclick = () => grow(PLACES_AT_ONCE).querySelector("a, summary").focus();
  grow(isPrinting ? items.length : PLACES_AT_FIRST);
  return element("div", "", list, more);
}

function fileList(caption, paths) {
  const list = growingList(paths, (path) => fileLink(path), "file");
  return element("div", "files", element("p", "caption", caption), list);
}

function evidence(finding) {
  const parts = finding.source.length ? [sourceLines(finding)] : [];
  if (finding.map) parts.push(byteMap(finding.map));
  if (finding.hint) parts.push(element("p", "hint", finding.hint));
  const { files } = finding;
  if (files.length) parts.push(fileList(`Also concerns ${counted(files.length, "file")}`, files));
  return parts;
}

// A later finding of a cause is one line, which opens to show what the first one shows.
function otherPlace(finding, cause, first) {
  const said = finding.message === cause.title ? [] : [" ", finding.message];
  const summary = element("summary", "", element("span", "place", placeOf(finding)), ...said);
  const details = element("details", "other", summary);
  if (isPrinting) {
    if (finding.hint !== first.hint) summary.append(" ", element("span", "hint", finding.hint));
    if (finding.files.length) summary.append(fileList("Also concerns", finding.files));
    return details;
  }
  const fill = () => details.append(...evidence(finding), fileLink(finding.path, "This file only"));
  details.addEventListener("toggle", fill, { once: true });
  return details;
}

const includedFiles = (findings) =>
  [...new Set(findings.map(({ path }) => path))].filter((path) => includers.has(path));

function asText(cause, findings) {
  const lines = [`${cause.number}. ${cause.title} (${cause.severity}, ${cause.rule})`];
  const hasOneMend = findings.every(({ hint }) => hint === findings[0].hint);
  if (hasOneMend && findings[0].hint) lines.push(`Mend: ${findings[0].hint}`);
  for (const finding of findings) {
    const said = finding.message === cause.title ? "" : `: ${finding.message}`;
    lines.push(`- ${placeOf(finding)}${said}${hasOneMend ? "" : ` (${finding.hint})`}`);
    for (const path of finding.files) lines.push(`  - ${path}`);
  }
  for (const path of includedFiles(findings)) {
    lines.push(`Labels that include ${path}:`);
    for (const label of includers.get(path)) lines.push(`- ${label}`);
  }
  return `${lines.join("\n")}\n`;
}

// navigator.clipboard is absent on the plain http of many CI servers.
function copy(text) {
  const put = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", put);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", put);
  return isCopied;
}

function cardHeading(cause, findings) {
  const { number: lien, rule, severity } = cause;
  const files = new Set(findings.flatMap((finding) => [finding.path, ...finding.files]));
  const button = element("button", "action copy", "Copy");
  button.onclick = () => (button.textContent = copy(asText(cause, findings)) ? "Copied" : "Failed");
  button.onblur = () => (button.textContent = "Copy");
  const extent = `${counted(findings.length, "finding")}, ${counted(files.size, "file")}`;
  return element(
    "div",
    "heading",
    link("lien", `Lien ${lien}`, "A link to this lien", { lien }),
    element("span", "severity", severity),
    element("span", "rule", rule),
    element("span", "extent", extent),
    button,
  );
}

function card(cause, findings) {
  const [first, ...others] = findings;
  const said = first.message === cause.title ? [] : [" ", first.message];
  const article = element(
    "article",
    cause.severity,
    cardHeading(cause, findings),
    element("h3", "", cause.title),
    element("p", "", fileLink(first.path, placeOf(first)), ...said),
    ...evidence(first),
  );
  if (others.length) {
    const list = growingList(others, (finding) => otherPlace(finding, cause, first), "place");
    const caption = element("p", "caption", counted(others.length, "more place"));
    article.append(element("div", "others", caption, list));
  }
  const users = new Set(includedFiles(findings).flatMap((path) => includers.get(path)));
  if (users.size) article.append(fileList(`Included by ${counted(users.size, "label")}`, [...users]));
  const [explanation, reference] = rules[cause.rule];
  const about = [...explanation.split("\n\n"), reference].filter(Boolean);
  const summary = element("summary", "", "About this rule");
  article.append(element("details", "about", summary, ...about.map((t) => element("p", "", t))));
  return article;
}

function searchText(finding, rule) {
  const { message, hint, source, line, files } = finding;
  const own = source.find(([at]) => at === line)?.[1];
  return [placeOf(finding), rule, message, hint, own, files.join(" ")].join(" ").toLowerCase();
}

function matcher({ lien, severity, rule, volume, file, text }) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const own = [...includers].filter(([, labels]) => labels.includes(file)).map(([path]) => path);
  own.push(file);
  return (cause, finding) =>
    (!lien || String(cause.number) === lien) &&
    (!severity || cause.severity === severity) &&
    (!rule || cause.rule === rule) &&
    (!volume || finding.root === volume) &&
    (!file || own.includes(finding.path) || finding.files.includes(file)) &&
    words.every((word) => (finding.text ??= searchText(finding, cause.rule)).includes(word));
}

function draw() {
  const matches = matcher(view);
  const shown = causes
    .map((cause) => [cause, cause.findings.filter((finding) => matches(cause, finding))])
    .filter(([, findings]) => findings.length);
  const parts = shown.flatMap(([cause, findings], index) => [
    ...(cause.harm === shown[index - 1]?.[0].harm ? [] : [element("h2", "", headings[cause.harm])]),
    card(cause, findings),
  ]);
  if (!parts.length) parts.push(element("p", "empty", "No finding matches these filters."));
  byId("findings").replaceChildren(...parts);
  const chosen = FILTERS.filter((name) => view[name]).map((name) => `${name} ${view[name]}`);
  const found = shown.reduce((sum, [, findings]) => sum + findings.length, 0);
  const total = counted(causes.reduce((sum, cause) => sum + cause.findings.length, 0), "finding");
  byId("status").textContent = chosen.length
    ? `${number(found)} of ${total}: ${chosen.join(", ")}`
    : `${total} in ${counted(causes.length, "lien")}`;
  byId("clear").hidden = !chosen.length;
  if (byId("search").value !== view.text) byId("search").value = view.text;
  for (const button of all("[data-severity]")) {
    button.setAttribute("aria-pressed", isChosen(button.dataset));
  }
}

function isChosen({ rule, severity }) {
  const isOwnSeverity = view.severity === severity;
  return rule ? view.rule === rule && (isOwnSeverity || !view.severity) : isOwnSeverity && !view.rule;
}

function show(filters) {
  view = Object.fromEntries(FILTERS.map((name) => [name, filters[name] ?? ""]));
  markKeeper.disconnect();
  draw();
  const main = document.querySelector("main");
  if (main.getBoundingClientRect().top < 0) main.scrollIntoView();
}

function choose(filters) {
  show(filters);
  history.replaceState(null, "", addressOf(view));
}

const showAddress = () => show(Object.fromEntries(new URLSearchParams(location.hash.slice(1))));

function start() {
  for (const button of all("[data-severity]")) {
    const { rule = "", severity } = button.dataset;
    const choice = () => (isChosen(button.dataset) ? { rule: "", severity: "" } : { rule, severity });
    button.onclick = () => choose({ ...view, lien: "", ...choice() });
  }
  byId("search").oninput = () => choose({ ...view, text: byId("search").value });
  byId("clear").onclick = () => {
    choose({});
    byId("search").focus();
  };
  // A jump within the page must leave the filters in the address.
  for (const jump of all("[href='#findings'], [href='#unchecked']")) {
    jump.onclick = (event) => {
      event.preventDefault();
      const target = byId(jump.hash.slice(1));
      (target.querySelector("#unchecked summary") ?? target).focus({ preventScroll: true });
      target.scrollIntoView();
    };
  }
  addEventListener("hashchange", () => {
    showAddress();
    byId("findings").focus({ preventScroll: true });
    byId("tools").scrollIntoView({ block: "nearest" });
  });
  byId("tools").hidden = false;
  showAddress();
}

// Paper gets every place and everything that was not checked; the screen then gets its own back.
let onScreen;
addEventListener("beforeprint", () => {
  const closed = all("#unchecked details:not([open])");
  onScreen = { closed, cards: all("#findings > *") };
  for (const details of closed) details.open = true;
  isPrinting = true;
  if (causes.length) draw();
  isPrinting = false;
});
addEventListener("afterprint", () => {
  for (const details of onScreen.closed) details.open = false;
  byId("findings")?.replaceChildren(...onScreen.cards);
});

if (causes.length) start();
