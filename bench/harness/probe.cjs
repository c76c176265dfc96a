// Preloaded into every bot. It does nothing but answer the harness's questions.
const { readFileSync } = require("node:fs")

let inspector
const post = (method, params) =>
  new Promise((resolve, reject) => {
    inspector.post(method, params, (error, result) => (error ? reject(error) : resolve(result)))
  })

const questions = {
  usage() {
    const { user, system } = process.cpuUsage()
    return { cpu: user + system, rss: process.memoryUsage.rss(), peak: peak() }
  },
  heap() {
    globalThis.gc()
    globalThis.gc()
    const { heapUsed, external } = process.memoryUsage()
    return heapUsed + external
  },
  startProfile() {
    inspector = new (require("node:inspector").Session)()
    inspector.connect()
    return Promise.all([
      post("Profiler.enable"),
      post("Profiler.setSamplingInterval", { interval: 250 }),
      post("Profiler.start"),
    ])
  },
  async stopProfile() {
    const { profile } = await post("Profiler.stop")
    const scripts = []
    inspector.on("Debugger.scriptParsed", ({ params: { url, length } }) => scripts.push({ url, length }))
    await post("Debugger.enable")
    return { profile, scripts }
  },
}

if (process.env.PROFILE_FROM_START) void questions.startProfile()
process.on("message", async (question) => process.send({ answer: await questions[question]() }))
// A harness that is killed must leave no bot behind.
process.on("disconnect", () => process.exit(1))

function peak() {
  // On Linux, maxRSS starts at the size of the parent process.
  const own = process.platform === "linux" && /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))
  return (own ? Number(own[1]) : process.resourceUsage().maxRSS) * 1024
}
