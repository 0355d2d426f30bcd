// Follow the lecturer: the lecturer's dialog, the tally, and a follower's connection to app/server/lectures.py.

const FOLLOWERS_ACTIONS = ["painted", "refresh", "ping", "vote", "copy"];
let lecture = {};

// A follower's random name and answers last as long as the tab. The name only keeps a vote from counting twice.
function kept(name, value) {
  const key = `spinodal-${query.get("follow")}-${name}`;
  if (value !== undefined) kept[key] = value;
  try {
    if (value !== undefined) sessionStorage.setItem(key, value);
    return sessionStorage.getItem(key);
  } catch { return kept[key] ?? null; }
}

function showTally() {
  const choices = [...byId("lessons").querySelectorAll("[name=prediction]")], tally = lecture.tally ?? [];
  const total = tally.reduce((a, b) => a + b, 0), own = root.dataset.following && kept(lecture.question);
  choices.forEach((choice, i) => {
    const label = choice.closest("label");
    if (tally.length === choices.length) label.dataset.votes = tally[i];
    else delete label.dataset.votes;
    label.style.setProperty("--share", `${(100 * tally[i]) / (total || 1)}%`);
    if (root.dataset.following) Object.assign(choice, {checked: own === choice.value, disabled: !lecture.open});
  });
  if (!choices.length) return;
  const count = `${total} ${total === 1 ? "answer" : "answers"}`;
  if (root.dataset.following) {
    byId("tally").textContent = !lecture.open ? `${count} from the class.` : own ? "Your answer is counted, without your name." : "";
  } else {
    byId("tally").textContent = tally.length ? `${count}; ${lecture.followers} following.` : "";
    // The class has predicted, so the lecturer need not.
    if (tally.length) byId("lessons").querySelector("[data-do=experiment]").disabled = false;
  }
}

handlers.lecture = (news) => {
  const isNewStep = news.question !== lecture.question;
  lecture = news;
  if (!root.dataset.following) {
    byId("lecture-count").textContent = news.followers ?? "";
    byId("lecture-followers").textContent = `${news.followers ?? 0} following`;
  } else if (isNewStep) {
    showState({side: news.question ? "lessons" : ""});
    byId("lessons").querySelector("fieldset")?.scrollIntoView({block: "nearest"});
  }
  showTally();
};
const drawFragments = handlers.html;
handlers.html = (fragments) => {
  drawFragments(fragments);
  if ("lessons" in fragments) showTally();
};
actions.invite = () => byId("lecture").showModal();
actions.lecture = () => send("lecture", location.origin + location.pathname);

function joinLecture() {
  const address = new URL(`${location.pathname}/follow`, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  address.search = new URLSearchParams({key: query.get("follow"), voter: kept("voter") ?? kept("voter", crypto.getRandomValues(new Uint32Array(3)).join(""))});
  const socket = Object.assign(new WebSocket(address), {binaryType: "arraybuffer"});
  const watch = setInterval(checkConnection, PING_MS, tryAgain);
  function tryAgain() {
    clearInterval(watch);
    socket.onclose = socket.onmessage = pingedAt = null;
    socket.close();
    if (root.dataset.ended) return;
    byId("reconnecting").hidden = false;
    setTimeout(joinLecture, 500 + 2000 * Math.random());
  }
  transmit = (text) => socket.readyState === WebSocket.OPEN && FOLLOWERS_ACTIONS.includes(JSON.parse(text)[0]) && socket.send(text);
  socket.onclose = tryAgain;
  socket.onmessage = (event) => receive(event.data);
  socket.onopen = () => {
    byId("reconnecting").hidden = true;
    byId("take-copy").disabled = false;
    if (lecture.question && kept(lecture.question)) send("vote", [lecture.question, Number(kept(lecture.question))]);
  };
}

if (root.dataset.following) {
  const showEnd = handlers.ended;
  // Every message is answered, and not only frames.
  handlers.frame = (time) => requestAnimationFrame(() => { root.dataset.time = time; });
  handlers.ended = (why) => {
    showEnd(why);
    byId("status").textContent = why;
  };
  handlers.copy = (values) => location.assign(`?${new URLSearchParams(values)}`);
  actions.copy = (button) => {
    button.disabled = true;
    send("copy");
  };
  actions.play = () => {};
  byId("lessons").onchange = ({target}) => {
    send("vote", [lecture.question, Number(kept(lecture.question, target.value))]);
    showTally();
  };
  showState({side: ""});
}
