-- Calls, tables, strings, closures and arithmetic.
local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
local function nodes(t) return t[1] and 1 + nodes(t[1]) + nodes(t[2]) or 1 end
local total = 0
for round = 1, tonumber(arg[1]) do
  local words, counts, sieve = {}, {}, {}
  for i = 1, 300 do words[i] = string.format("%x-%s", (i * 7919 + round) % 1000, ("ab"):rep(i % 4)) end
  table.sort(words, function(a, b) return a > b end)
  for word in table.concat(words, " "):gmatch("%w+") do counts[word] = (counts[word] or 0) + 1 end
  for _, count in pairs(counts) do total = total + count * count end
  for i = 2, 3000 do
    if not sieve[i] then
      total = total + math.floor(math.sqrt(i) * 1.5)
      for multiple = i * i, 3000, i do sieve[multiple] = true end
    end
  end
  total = total + nodes(tree(8))
end
print(total)
