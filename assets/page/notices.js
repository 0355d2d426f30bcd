// Notices about the run, and remarks. All can be folded to a line each, as they are at first on a phone.

function notice({text, kind = "", cures}, action = "cure") {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const element = make("div", {className: `notice ${kind}`});
  const words = element.appendChild(make("span", {textContent: text, onclick: () => showState({folded: false})}));
  if (cures.length > 1) words.style.flexBasis = "100%"; // several buttons would squeeze it into a column
  for (const [i, [textContent, value]] of cures.entries()) {
    const className = i ? "further" : kind === "breakdown" ? "primary" : "";
    element.appendChild(make("button", {textContent, value, className})).dataset.do = action;
  }
  element.appendChild(make("button", {className: "fold", value: "folded", ariaLabel: "Fold or unfold the notices"})).dataset.do = "flip";
  return element;
}

// A notice whose numbers change keeps its buttons, or a click on one could be lost.
let shownButtons = "[]";
handlers.notices = (notices) => {
  const buttons = JSON.stringify(notices.map(({kind, cures}) => [kind, cures]));
  if (buttons !== shownButtons) byId("notices").replaceChildren(...notices.map((each) => notice(each)));
  shownButtons = buttons;
  byId("notices").querySelectorAll("span").forEach((words, i) => {
    if (words.textContent !== notices[i].text) words.textContent = notices[i].text;
  });
};
handlers.notify = (text) => byId("messages").replaceChildren(...(text ? [notice({text, cures: [["Dismiss", ""]]}, "dismiss")] : []));
actions.dismiss = (button) => button.parentElement.remove();
