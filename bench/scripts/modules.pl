# Loads modules of the standard library, and uses a little of each.
use strict;
use warnings;
use Data::Dumper;
use Digest::SHA qw(sha256_hex);
use Encode qw(encode);
use File::Find;
use File::Temp;
use Getopt::Long qw(GetOptionsFromArray);
use JSON::PP;
use List::Util qw(sum);
use Math::BigFloat;
use Pod::Text;
use POSIX qw(strftime);
use Storable qw(dclone);
use Test::More;
use Text::Wrap qw(wrap);

GetOptionsFromArray([qw(--count 40)], "count=i" => \my $count);
my $json = JSON::PP->new->canonical;
my $records = [map { { id => $_, day => strftime("%F", gmtime 86400 * $_), parts => [1 .. $_ % 7] } } 1 .. $count];
is_deeply($json->decode($json->encode($records)), dclone($records), "the records survive JSON");
$Data::Dumper::Sortkeys = 1;
print sha256_hex(encode("UTF-16BE", Dumper($records))), "\n";
print wrap("", "", Math::BigFloat->bpi(100), sum(map { $_->{id} } @$records)), "\n";
done_testing;
