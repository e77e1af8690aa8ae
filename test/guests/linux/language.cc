// The parts of C++ that lean on the system.
#include <chrono>
#include <filesystem>
#include <fstream>
#include <future>
#include <iomanip>
#include <iostream>
#include <map>
#include <random>
#include <regex>
#include <thread>

struct Noisy {
  std::string name;
  ~Noisy() { std::cout << "~" << name << '\n'; }
};

static Noisy global{"global"};
static thread_local Noisy local{"local"};

static void descend(int depth) {
  Noisy frame{std::to_string(depth)};
  if (depth == 0) std::vector<int>().at(3);
  else descend(depth - 1);
}

int main(int argc, char **) {
  if (argc > 1) throw std::runtime_error("nobody catches this");
  try {
    descend(3);
  } catch (const std::out_of_range &error) {
    std::cout << error.what() << '\n';
  }

  std::map<std::string, int> words;
  for (std::string word; std::cin >> word;) words[std::regex_replace(word, std::regex("[aeiou]+"), "_")]++;
  std::filesystem::create_directories("a/b");
  std::ofstream file("a/b/words");
  for (auto &[word, count] : words) file << std::setw(8) << word << ' ' << std::scientific << count / 3.0 << '\n';
  file.close();
  std::filesystem::copy("a/b/words", "a/copy");
  std::cout << std::ifstream("a/copy").rdbuf() << std::filesystem::remove_all("a") << '\n';

  auto failure = std::async(std::launch::async, [] { throw std::logic_error("from a thread"); });
  try {
    failure.get();
  } catch (const std::exception &error) {
    std::cout << error.what() << '\n';
  }
  std::thread([] { local.name += " of a thread", std::this_thread::sleep_for(std::chrono::milliseconds(1)); }).join();
  std::mt19937 generator(1);
  std::random_device device;
  std::cout << std::hexfloat << std::normal_distribution<>()(generator) << ' ' << (device() != device() || device() != device()) << '\n';
}
