-- Posts the lines of a file, one for each request, starting again at its end.
local requests, sent = {}, 0

function init(args)
  wrk.method, wrk.headers["Content-Type"] = "POST", "application/json"
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(nil, nil, nil, body)
  end
end

function request()
  sent = sent + 1
  return requests[(sent - 1) % #requests + 1]
end
