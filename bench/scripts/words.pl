# Regular expressions, hashes and sorting.
my (%counts, $doubled);
while (<>) {
  $counts{ucfirst $_}++ for split;
  $doubled++ while /(\w)\1/g;
}
print "$_ $counts{$_}\n" for (sort { $counts{$b} <=> $counts{$a} or $a cmp $b } keys %counts)[0 .. 20];
print "$doubled\n";
