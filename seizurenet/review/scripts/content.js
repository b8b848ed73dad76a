// What page.py put into the page, and the line on which the page speaks to its reader.
export const element = (id) => document.getElementById(id);
export const content = JSON.parse(element("content").textContent);
export const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export function say(text) {
  element("message").textContent = text;
}

export function trouble(text) {
  element("trouble").textContent = text;
  element("trouble").hidden = false;
}
