// A page that is one file has no addresses to import from. So each module gets one here, after those that it imports.

const sources = JSON.parse(document.getElementById("modules").textContent);
const addresses = new Map();

function addressOf(name) {
  if (!addresses.has(name)) {
    const text = sources[name].replace(/ from "\.\/([\w.-]+)";$/gm, (_, imported) => ` from "${addressOf(imported)}";`);
    addresses.set(name, URL.createObjectURL(new Blob([text, `\n//# sourceURL=${name}`], { type: "text/javascript" })));
  }
  return addresses.get(name);
}

await import(addressOf("main.mjs"));
