# Fields, arrays, regular expressions and arithmetic.
{
  for (i = 2; i <= NF; i++) count[$i]++
  if ($0 ~ /e[ta]+o/) sum += sqrt($1)
  changed += gsub(/th|ee/, "-")
}
END {
  for (word in count) squares += count[word] * count[word]
  printf "%.0f %.3f %d\n", squares, sum, changed
}
