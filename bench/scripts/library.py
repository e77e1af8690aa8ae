# Imports a good part of the standard library, and uses a little of it.
import argparse, ast, asyncio, collections, configparser, csv, dataclasses, datetime, decimal, difflib, doctest
import email.message, email.parser, fractions, hashlib, html.parser, http.client, inspect, json, logging, pathlib
import pickle, pprint, random, re, sqlite3, statistics, string, tarfile, tempfile, textwrap, tomllib, typing, unittest
import urllib.request, uuid, xml.dom.minidom, zipfile

words = re.findall(r"\w+", inspect.getdoc(argparse))
pprint.pprint(collections.Counter(words).most_common(5))
print(json.dumps({"root": str(decimal.Decimal(2).sqrt()), "mean": statistics.mean(map(len, words))}))
print(xml.dom.minidom.parseString("<a><b c='d'/></a>").toprettyxml())
print(hashlib.sha256(pickle.dumps(words)).hexdigest())
