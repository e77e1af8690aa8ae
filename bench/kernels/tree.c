// A binary search tree, built and freed by recursion, through malloc.
#include "kernel.h"

typedef struct Node { struct Node *left, *right; uint32_t key; } Node;

KERNEL static Node *insert(Node *node, uint32_t key) {
  if (node == NULL) (node = calloc(1, sizeof *node))->key = key;
  else if (key < node->key) node->left = insert(node->left, key);
  else if (key > node->key) node->right = insert(node->right, key);
  return node;
}

KERNEL static uint64_t fell(Node *node, int depth) {
  if (node == NULL) return depth;
  uint64_t sum = fell(node->left, depth + 1) * 3 + fell(node->right, depth + 1) + node->key;
  free(node);
  return sum;
}

static void run(long rounds) {
  while (rounds--) {
    Node *root = NULL;
    for (int i = 0; i < 2000; i++) root = insert(root, next_random());
    checksum = checksum * 31 + fell(root, 0);
  }
}
