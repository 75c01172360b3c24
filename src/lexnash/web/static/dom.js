// What every page's script needs. Text only ever enters a page as text.

export const part = (id) => document.getElementById(id);
export const dataIn = (id) => JSON.parse(part(id).textContent);

// A property with a dash, and a role or a list, is an attribute.
export function make(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (/-|^role$|^list$/.test(name)) made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.filter((child) => child));
  return made;
}

const UNMARKED = { ß: "ss", ø: "o", ł: "l", đ: "d", æ: "ae", œ: "oe", ı: "i", þ: "th", ð: "d" };

// For a search, without case or accents.
export const folded = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[ßøłđæœıþð]/g, (letter) => UNMARKED[letter]).trim();
