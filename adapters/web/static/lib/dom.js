// Views describe the page with `h`, and `patch` changes only what differs. Elements stay in place,
// so focus, open disclosures and a half-made tap outlive an update. Text is never parsed as HTML.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap(); // the description that each node was last given

/** An element's description. `tag` may carry classes, as in "p.quiet"; `key` names it in a list. */
export function h(tag, ...children) {
  const given = children[0]?.constructor === Object && !children[0].tag ? children.shift() : {};
  const [name, ...classes] = tag.split(".");
  const { key, ...props } = given;
  props.class = [...classes, props.class].filter(Boolean).join(" ") || null;
  return { tag: name, key: key ?? tag, props, children };
}

export function patch(parent, children) {
  const wanted = [children]
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child.tag ? child : { key: "#text", text: String(child) }));
  const spare = new Map();
  for (const node of parent.childNodes) {
    const key = drawn.get(node)?.key;
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const nodes = wanted.map((child) => spare.get(child.key)?.shift() ?? create(child, parent));
  for (const node of [...spare.values()].flat()) node.remove();
  arrange(parent, nodes);
  nodes.forEach((node, index) => update(node, wanted[index]));
}

function create({ tag }, parent) {
  if (!tag) return document.createTextNode("");
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

/** Moving an element would take its focus away, so the others move round that one. */
function arrange(parent, nodes) {
  let next = null;
  for (const node of [...nodes].reverse()) {
    const placed = node.parentNode === parent && node.nextSibling === next;
    if (!placed && !node.contains(document.activeElement)) parent.insertBefore(node, next);
    next = node;
  }
}

function update(node, description) {
  const before = drawn.get(node)?.props ?? {};
  drawn.set(node, description);
  if (!description.tag) {
    if (node.data !== description.text) node.data = description.text;
    return;
  }
  const { value, ...props } = description.props;
  for (const name of Object.keys({ ...before, ...props })) {
    if (name !== "value" && props[name] !== before[name]) set(node, name, props[name]);
  }
  patch(node, description.children);
  if ("checked" in props) node.checked = Boolean(props.checked);
  if (value !== undefined && node.value !== String(value)) node.value = value; // after its options
}

function set(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  else if (name === "style") {
    for (const [property, text] of Object.entries(value ?? {})) {
      node.style.setProperty(property, text);
    }
  } else if (value == null || (value === false && !name.startsWith("aria-"))) {
    node.removeAttribute(name);
  } else node.setAttribute(name, value);
}
