// Notices about the run, and remarks. All can be folded to a line each, as they are at first on a phone.

function notice({text, kind = "", button, action}) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const element = make("div", {className: `notice ${kind}`});
  element.append(make("span", {textContent: text, onclick: () => showState({folded: false})}));
  if (button) {
    element.appendChild(make("button", {textContent: button, className: kind === "breakdown" ? "primary" : ""})).dataset.do = action;
  }
  element.appendChild(make("button", {className: "fold", value: "folded", ariaLabel: "Fold or unfold the notices"})).dataset.do = "flip";
  return element;
}

let shownNotices = "[]";
handlers.notices = (notices) => {
  if (JSON.stringify(notices) === shownNotices) return;
  shownNotices = JSON.stringify(notices);
  byId("notices").replaceChildren(...notices.map(notice));
};
handlers.notify = (text) => byId("messages").replaceChildren(...(text ? [notice({text, button: "Dismiss", action: "dismiss"})] : []));
actions.dismiss = (button) => button.parentElement.remove();
