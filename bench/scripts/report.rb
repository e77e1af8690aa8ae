# Loads some of the standard library, and writes a small report with it.
require "erb"
require "json"
require "set"

records = (1..2000).map { |id| { "id" => id, "key" => (id * 7919 % 101).to_s(36) } }
groups = JSON.parse(JSON.generate(records)).group_by { |record| record["key"] }
totals = groups.transform_values { |group| group.sum { |record| record["id"] } }
puts ERB.new("<% totals.sort.first(5).each do |key, total| %><%= key %>: <%= total %>\n<% end %>").result(binding)
puts totals.values.to_set.size
