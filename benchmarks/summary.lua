-- Ends every script: the line that wrk.py reads.
local worker

function setup(thread)
  worker = thread
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  local duration = worker:get("timed_us") or summary.duration
  print(summary.requests, duration, latency:percentile(50), latency:percentile(99), failed)
end
