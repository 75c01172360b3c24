// A table that is edited in place. Each change is sent with the text that it replaces, so that none is overwritten unseen.
import { dataIn, folded, make, part } from "./dom.js";
import { go, isConfirmed, page, say, send } from "./organiser.js";
import "./trying.js";

const MOST_DRAWN_AT_ONCE = 60;
const NARROW = ["copies", "min_copies", "weights", "sizes", "min_goods", "max_goods", "class"];

const layoutOf = (columns) => JSON.stringify(columns.map(({ id, title, role }) => [id, title, role]));

function start(element) {
  const { columns, rows } = dataIn("grid-data");
  let queue = Promise.resolve();
  let waiting = 0;

  function show(fresh) {
    const shown = new Map(table.getRows().map((row) => [row.getIndex(), row]));
    if (fresh.length !== shown.size || fresh.some((row) => !shown.has(row.id))) return table.replaceData(fresh);
    for (const row of fresh) {
      const old = shown.get(row.id).getData();
      const changed = Object.entries(row).filter(([field, text]) => old[field] !== text);
      if (changed.length) shown.get(row.id).update(Object.fromEntries(changed));
    }
  }

  function save(action, fields, undo = () => {}) {
    waiting += 1;
    queue = queue.then(async () => {
      const reply = await send(`${element.dataset.path}/${action}`, fields);
      waiting -= 1;
      say(reply.notice ?? reply.detail, !reply.ok);
      if (!reply.grid) return undo();
      if (layoutOf(reply.grid.columns) !== layoutOf(columns) || !reply.grid.rows.length) {
        return go(location.pathname, reply.notice ?? reply.detail, !reply.ok);
      }
      document.querySelector("[action$='/undo']")?.toggleAttribute("hidden", reply.ok);
      [page.seen, part("top").innerHTML] = [reply.seen, reply.top];
      if (!waiting) await show(reply.grid.rows);
    });
  }

  async function remove(row) {
    const { id, label } = row.getData();
    if (await isConfirmed(`Remove ${label}? ${element.dataset.loss}`, "Remove")) save("remove", { row: id });
  }

  // Several cells from a spreadsheet go to the right of and below the one that is being edited.
  function pasteCells(event) {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
    if (!edited || (lines.length === 1 && lines[0].length === 1)) return;
    event.preventDefault();
    const below = table.getRows("active").slice(edited.getRow().getPosition() - 1);
    const beside = columns.slice(columns.findIndex((column) => `c${column.id}` === edited.getField()));
    if (lines.length > below.length || lines.some((line) => line.length > beside.length)) {
      return say("That does not fit here. To add rows or columns, use “Paste or upload more” below the table.", true);
    }
    const cells = lines.flatMap((line, down) =>
      line.map((text, across) => [below[down].getIndex(), beside[across].id, below[down].getData()[`c${beside[across].id}`], text]));
    edited.cancelEdit();
    save("cells", { cells: JSON.stringify(cells) });
  }

  const removal = (cell) =>
    make("button", { type: "button", "aria-label": `Remove ${cell.getData().label}`, onclick: () => remove(cell.getRow()) }, "Remove");
  const table = new Tabulator(element, {
    data: rows,
    layout: "fitColumns",
    maxHeight: rows.length > MOST_DRAWN_AT_ONCE ? "65vh" : undefined,
    renderVertical: rows.length > MOST_DRAWN_AT_ONCE ? "virtual" : "basic",
    columnDefaults: { headerSort: false, resizable: false },
    columns: [
      ...columns.map(({ id, title, role }) => ({
        field: `c${id}`, title, titleFormatter: () => make("span", {}, title), editor: "input",
        editorParams: (cell) => ({ selectContents: true, elementAttributes: { "aria-label": `${title} of ${cell.getData().label}` } }),
        minWidth: Math.min(220, Math.max(NARROW.includes(role) ? 70 : role === "fact" ? 110 : 140, 9 * title.length + 20)),
        widthGrow: Math.min(50, rows.slice(0, 100).reduce((most, row) => Math.max(most, row[`c${id}`].length), title.length)),
      })),
      { field: "label", title: "Remove", titleFormatter: () => make("span", { className: "unseen" }, "Remove"), formatter: removal, width: 100 },
    ],
  });

  let edited = null;
  table.on("cellEditing", (cell) => (edited = cell));
  table.on("cellEdited", (cell) => {
    const change = [cell.getRow().getIndex(), +cell.getField().slice(1), cell.getOldValue(), cell.getValue()];
    save("cells", { cells: JSON.stringify([change]) }, () => cell.getRow().update({ [cell.getField()]: change[2] }));
  });
  table.on("tableBuilt", () => {
    // The library nests its groups of rows, and leaves the part that scrolls without a role.
    element.setAttribute("aria-label", element.dataset.label);
    element.querySelector(".tabulator-header-contents").removeAttribute("role");
    element.querySelector(".tabulator-table").removeAttribute("role");
    element.querySelector(".tabulator-tableholder").setAttribute("role", "rowgroup");
    element.removeAttribute("aria-owns");
  });
  element.addEventListener("paste", pasteCells);
  element.addEventListener("keydown", ({ key }) => key === "Escape" && setTimeout(() => part("after-grid").focus()), true);
  part("find").addEventListener("input", ({ target }) => {
    const sought = folded(target.value);
    table.setFilter((row) => columns.some(({ id }) => folded(row[`c${id}`]).includes(sought)));
  });
  addEventListener("beforeunload", (event) => waiting && !sessionStorage.getItem("notice") && event.preventDefault());
  addEventListener("click", (event) => {
    const link = waiting && event.target.closest("a[href]:not([download])");
    if (link) event.preventDefault(), queue.then(() => part("foot").matches(".bad") || location.assign(link.href));
  });
}

if (part("grid")) start(part("grid"));
