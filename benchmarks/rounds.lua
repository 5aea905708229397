-- Plays whole rounds. A device waits in line, is asked for with the outcome of the level that it
-- was last given, and rejoins the line only when its reply has come.
local caps, outcomes, line, front, back = {}, {}, {}, 1, 0
local batch, inspected, started

local ffi = require("ffi")
ffi.cdef("int clock_gettime(int clock, long *time);")
local MONOTONIC, time = 1, ffi.new("long[2]")

local function now_us()
  ffi.C.clock_gettime(MONOTONIC, time)
  return tonumber(time[0]) * 1e6 + tonumber(time[1]) / 1e3
end

local function pick(list)
  return list[math.random(#list)]
end

local function join(device, level)
  back = back + 1
  line[back] = '{"device_id":"' .. device .. '","cap":' .. pick(caps)
    .. ',"last":' .. pick(outcomes[tonumber(level)]) .. "}"
end

function init(args)
  wrk.method, wrk.headers["Content-Type"] = "POST", "application/json"
  batch = tonumber(args[2])
  for text in io.lines(args[1]) do
    local kind, first, second = text:match("(%S+) (%S+) ?(.*)")
    if kind == "cap" then
      caps[#caps + 1] = first
    elseif kind == "outcome" then
      local level = tonumber(first)
      outcomes[level] = outcomes[level] or {}
      table.insert(outcomes[level], second)
    else
      join(first, second)
    end
  end
end

function request()
  local body = table.concat(line, ",", front, front + batch - 1)
  -- wrk inspects its first request, and never sends it.
  if inspected then
    started = started or now_us()
    for place = front, front + batch - 1 do
      line[place] = nil
    end
    front = front + batch
  end
  inspected = true
  return wrk.format(nil, nil, nil, batch > 1 and '{"items":[' .. body .. "]}" or body)
end

function response(status, _, body)
  -- The timing ends at the last reply, since the batches then in flight are not counted.
  timed_us = now_us() - started
  local before = back
  for device, level in body:gmatch('"device_id":"([^"]+)".-"level":([^,}]+)') do
    join(device, level)
  end
  if status ~= 200 or back - before ~= batch then
    io.stderr:write("Refused: ", body:match('"error":.-}') or body:sub(1, 300), "\n")
    os.exit(1)
  end
end
